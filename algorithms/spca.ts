/**
 * sPCA (Elgamal et al., 2015, Algorithm 4): expectation-maximisation for the model of spca-model.ts, at one pass an
 * iteration. Plain EM is slow in two ways, and each has a remedy that costs no pass.
 *
 * - Within its span, C settles slowly where the noise is small. So each step starts from the most likely model in that
 *   span, which Rayleigh–Ritz gives exactly. A few spare vectors widen the span.
 * - The span settles slowly where the spectrum is flat. So each step is carried further by momentum.
 */

import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { gramianOperator, type Operator, type VectorSpace } from '../matrix/operator.ts';
import { keepRows, sampleRows } from '../matrix/select.ts';
import { noCheckpoint } from './checkpoint.ts';
import { DEFAULTS } from './defaults.ts';
import { hiddenError, warnOfPlateau } from './plateau.ts';
import { narrowResolves, stepsNarrowly } from './precision.ts';
import { type Describe, modelDescriber } from './spca-history.ts';
import { emStep, type Model, mostLikelyModel, ROUNDING, type Step } from './spca-model.ts';
import { dampingBound, type Ritz, Span, type SpanState } from './spca-span.ts';
import { type SubspaceOptions, type SubspaceResult, subspaceIteration, subspaceWidth } from './subspace.ts';

export interface SpcaOptions extends SubspaceOptions {
  /** Start from a fit on sampled rows. */
  smartGuess?: boolean;
}

interface FitOptions extends SubspaceOptions {
  /** This rank's slices of the vectors to start from. */
  start?: Dense;
  describe?: Describe;
}

/** Subspace iteration's state is one of these without momentum, so its checkpoints and sPCA's share a name. */
interface Saved extends SpanState {
  history: SubspaceResult['history'];
}

/**
 * The relative error left in the model's variances, or the step's change to ss if that is more. A singular value's is half
 * as much, which is the margin of safety.
 *
 * The step turns an axis by its residual r. The axis's variance is short by r² / gap, where the gap reaches down to the
 * eigenvalues outside the span, and by r where no gap is known. So slow progress does not pass for convergence.
 */
function errorLeft(space: VectorSpace, model: Model, step: Step, { values, residuals, outside }: Ritz): number {
  const errors = model.variances.map((variance, i) => {
    const r = residuals[i];
    return r <= ROUNDING * values[0] ? 0 : r ** 2 / Math.max(variance - outside, r) / Math.max(variance, r);
  });
  const change = Math.abs(step.ss - model.ss) - (10 * ROUNDING) / space.size;
  return Math.max(...errors, change / model.ss);
}

/** Fits the model to the covariance G, and returns its axes and the variances along them. */
export async function expectationMaximization(covariance: Operator, options: FitOptions): Promise<SubspaceResult> {
  const { space } = covariance;
  const {
    k,
    random,
    power,
    tol = DEFAULTS.spca.tol,
    maxIter = DEFAULTS.spca.maxIter,
    checkpoint = noCheckpoint,
  } = options;
  const solver = `subspace-${k}`;
  const saved = await checkpoint.restore<Saved>(solver);
  const history = saved?.history ?? [];
  const span = new Span(space, subspaceWidth(space.size, options));
  if (saved) span.load(saved);
  else await span.start(random, options.start);

  // With a fixed number of steps, one that turned out too narrow could not be made up for.
  let resolved = power === undefined;
  let onPlateau = false;
  for (let iteration = history.length + 1; ; iteration++) {
    const early = iteration < maxIter && !onPlateau && stepsNarrowly(history.at(-1)?.error, tol);
    const narrow = resolved && early && covariance.narrow;
    await (narrow || covariance).apply(span.basis, span.images);
    const ritz = await span.rayleighRitz();
    resolved &&= narrowResolves(ritz, k);
    const model = mostLikelyModel(space, span.basis.slice(0, k), ritz.values.slice(0, k));
    const step = await emStep(space, model, span.images.slice(0, k));
    const whole = span.basis.rows === space.size;
    let error = whole ? 0 : errorLeft(space, model, step, ritz);
    if (error <= tol && !narrow && !whole) {
      error = Math.max(error, hiddenError(space, ritz.values, ritz.residuals.slice(0, k)));
      onPlateau ||= error > tol;
    }
    history.push({ iteration, error, ...(await options.describe?.(model)) });

    const converged = power === undefined ? error <= tol && !narrow : iteration > power;
    if (converged || iteration >= maxIter) {
      if (!converged && onPlateau) warnOfPlateau(options);
      return { values: model.variances, vectors: await space.join(model.axes), converged, history };
    }
    await span.advance(step.gains, dampingBound(ritz, k, iteration), random.stream(iteration + 1));
    await checkpoint.offer<Saved>(solver, async () => ({ ...(await span.save()), history }));
  }
}

/**
 * This rank's slices of the principal axes of sampled rows. They fill the span, because random spare vectors beside good
 * axes would show a gap that is not there.
 */
async function smartGuess(y: DistributedMatrix, squares: number, options: SpcaOptions): Promise<Dense> {
  const count = Math.max(1000, 20 * options.k, Math.min(Math.ceil(y.rows / 50), 20_000));
  const sample = await keepRows(y, sampleRows(y, count, options.random.stream(-1)));
  const { passes } = y.context.meter;
  const operator = gramianOperator(sample, (squares * sample.rows) / y.rows);
  const k = subspaceWidth(y.cols, options);
  const { vectors } = await subspaceIteration(operator, {
    ...options,
    k,
    slack: 0,
    power: 4,
    first: undefined,
    checkpoint: noCheckpoint,
  });
  y.context.meter.passes = passes; // These were passes over the sample, not over the data.
  sample.block.close();
  return operator.space.slice(vectors);
}

/** The largest eigenpairs of the covariance YᵀY / squares, where `squares` is ‖Y‖². */
export async function spca(
  y: DistributedMatrix,
  covariance: Operator,
  squares: number,
  options: SpcaOptions,
): Promise<SubspaceResult> {
  const start = options.smartGuess ? await smartGuess(y, squares, options) : undefined;
  const describe = await modelDescriber(y, squares, covariance.space, options.random.stream(-2));
  return expectationMaximization(covariance, { ...options, start, describe });
}
