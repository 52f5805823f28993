/**
 * Eigenpairs of G = AᵀA that are found in narrow arithmetic, and then checked and corrected against the data. One exact
 * pass gives W = V·G, and so the true residuals. What is left to correct is small, so its own errors are negligible.
 */

import { kernels } from '../kernels/index.ts';
import { Dense } from '../matrix/dense.ts';
import type { RowVisitor } from '../matrix/distributed.ts';
import { onRoot } from '../matrix/on-root.ts';
import type { GramianOperator, VectorSpace } from '../matrix/operator.ts';
import { type Checkpoint, noCheckpoint } from './checkpoint.ts';
import { RESIDUAL } from './defaults.ts';
import { type LanczosOptions, type LanczosResult, lanczos, relativeResiduals } from './lanczos.ts';
import { fixSigns, orthonormalize } from './orthonormalize.ts';
import { narrowResolves, type Precision } from './precision.ts';
import { eigenpairs } from './small/eigen.ts';
import type { Pairs } from './solver.ts';

/** Gives the visitor for the rows of A·Vᵀ. It may be asked again, and the last rows given for each place count. */
export type Scores = () => RowVisitor;

/** Whether the last pass gave `Scores` the scores of these very vectors. */
export interface Scored {
  scored?: boolean;
}

/** The residual, relative to the largest eigenvalue, that float32 products leave on ordinary data. */
const NARROW_ERROR = 2e-8;

/** The share of the tolerance that a narrow run aims at, which leaves the rest for its rounding errors. */
const AIM = 0.75;
/** The factor by which a power step may be hoped to shrink it. */
const POWER_STEP_GAIN = 30;
/** Down to this share of the largest eigenvalue, a float32 pass measures residuals well enough for `single`. */
const SINGLE_RANGE = 1e-2;

export interface Measured extends Pairs, Scored {
  /** This rank's slices of V and of W. */
  slices: Dense;
  images: Dense;
  /** ‖v·G − θ·v‖ for each vector v and its Rayleigh quotient θ. */
  norms: Float64Array;
}

/** The operator that is exact enough to check these pairs. */
export function checker(
  operator: GramianOperator,
  { values }: Pairs,
  { k, tol, precision }: { k: number; tol: number; precision?: Precision },
): GramianOperator {
  const narrow = precision === 'single' && tol >= RESIDUAL.single && values[k - 1] > SINGLE_RANGE * values[0];
  return (narrow && operator.narrow) || operator;
}

/** One pass that checks whole orthonormal vectors. It can form their scores on the way, so their signs are fixed first. */
export async function measure(operator: GramianOperator, vectors: Dense, scores?: Scores): Promise<Measured> {
  const { space } = operator;
  const [slices, images] = [space.slice(fixSigns(vectors)), space.vectors(vectors.rows)];
  await operator.apply(slices, images, scores?.());
  const values = new Float64Array(vectors.rows);
  kernels.rowDots(values, images, slices);
  await space.comm.allreduce(values);
  const shifts = Dense.identity(values.length).scaleColumns(values);
  const norms = (await space.comm.allreduce(images.copy().addProduct(shifts, slices, -1).rowSquares())).map(Math.sqrt);
  // Values that agree to within the residuals may have changed places.
  return { values: values.toSorted().reverse(), vectors, slices, images, norms, scored: scores !== undefined };
}

/** The images of the Ritz vectors in V's span. Rounding errors lie mostly along small eigenvalues, and this damps those. */
async function powerStep(space: VectorSpace, { slices, images }: Measured): Promise<Dense> {
  const projected = await space.dots(images, slices);
  const { vectors } = await onRoot(space.comm, () => eigenpairs(projected, slices.rows));
  return space.join(await orthonormalize(vectors.times(images), { space }));
}

/** A narrow run's states are not exact enough for any other to go on from, but it can go on from theirs. */
function narrowCheckpoint(checkpoint: Checkpoint = noCheckpoint): Checkpoint {
  return {
    restore: async (solver) => (await checkpoint.restore(`narrow-${solver}`)) ?? checkpoint.restore(solver),
    offer: (solver, state) => checkpoint.offer(`narrow-${solver}`, state),
  };
}

/**
 * Lanczos on the narrow operator. Where the check finds the residuals too large, each remedy in turn is tried and checked:
 * a power step, which is free; narrow Lanczos from V and its exact image; and the same in float64, which cannot fail.
 */
export async function refinedLanczos(
  operator: GramianOperator,
  narrow: GramianOperator,
  options: LanczosOptions & { tol: number; maxIter: number; scores?: Scores },
): Promise<LanczosResult & Scored> {
  const { k, tol, maxIter, scores } = options;
  const checkpoint = narrowCheckpoint(options.checkpoint);
  const rough = await lanczos(narrow, { ...options, tol: AIM * tol, rounding: NARROW_ERROR / 1000, checkpoint });
  if (!narrowResolves(rough)) return lanczos(operator, { ...options, first: undefined });

  const history = [...rough.history];
  const done = (): number => history[history.length - 1].iteration;
  const fromV = async (on: GramianOperator, { slices, images }: Measured, more: object): Promise<LanczosResult> => {
    const before = done();
    const first = { vectors: slices, images };
    const found = await lanczos(on, { ...options, width: k, first, maxIter: 1 + maxIter - before, ...more });
    history.push(...found.history.slice(1).map((step) => ({ ...step, iteration: before + step.iteration - 1 })));
    return found;
  };

  let { vectors } = rough;
  let likely = NARROW_ERROR * rough.values[0] < tol * rough.values[k - 1];
  for (let round = 0; ; round++, likely = true) {
    const measured = await measure(
      round === 0 ? checker(operator, rough, options) : operator,
      vectors,
      likely ? scores : undefined,
    );
    const residuals = relativeResiduals(measured.norms, measured.values, tol);
    const residual = Math.max(...residuals);
    history.push({ iteration: done() + 1, residual });
    if (residual <= tol || done() >= maxIter) {
      return {
        values: measured.values,
        vectors,
        converged: residual <= tol,
        residuals,
        history,
        scored: measured.scored,
      };
    }
    if (round === 0 && residual < POWER_STEP_GAIN * tol) vectors = await powerStep(operator.space, measured);
    else if (round < 2) ({ vectors } = await fromV(narrow, measured, { tol: AIM * tol, checkpoint: noCheckpoint }));
    else return { ...(await fromV(operator, measured, {})), history };
  }
}
