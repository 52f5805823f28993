/**
 * NMF by hierarchical alternating least squares (Cichocki and Phan, 2009), with H extrapolated as in Ang and Gillis
 * (2019). A row of W depends only on its own row of A, so one fused pass updates W and forms WᵀA and WᵀW.
 */

import { kernels } from '../kernels/index.ts';
import type { View } from '../kernels/view.ts';
import { Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import { onRoot } from '../matrix/on-root.ts';
import { RowTable } from '../matrix/row-table.ts';
import { Workspace } from '../matrix/workspace.ts';
import { noCheckpoint } from './checkpoint.ts';
import { DEFAULTS } from './defaults.ts';
import type { Known } from './first-pass.ts';
import { fixSigns } from './orthonormalize.ts';
import { residualSquares } from './residual.ts';
import { swampingColumns } from './shortfall.ts';
import { NonNegativeSolver } from './small/nnls.ts';
import type { SolverOptions } from './solver.ts';
import { subspaceIteration } from './subspace.ts';

export interface HalsResult {
  h: Dense;
  relativeError: number;
  converged: boolean;
  history: { iteration: number; relativeError: number }[];
}

interface State {
  h: View;
  history: HalsResult['history'];
}

/** Sweeps of coordinate descent: over W in an iteration, over H, and over a W that starts from nothing. */
const SWEEPS = { w: 3, h: 10, cold: 30 };

/** What float32 products add to the squared relative error. They serve while the tolerance is coarser than that. */
const NARROW_NOISE = 3e-8;

/** Columns with less than this share of the sum of squares hardly move the error, so the iteration stops without them. */
const UNSEEN_SHARE = 1e-10;

const spaces = [new Workspace(), new Workspace()];

/** Improves rows of W in place, given their rows of A·Hᵀ, and H·Hᵀ. */
function descendRows(w: Dense, targets: Dense, gram: Dense, sweeps: number): void {
  const [columns, targetColumns] = [w, targets].map((rows, i) => rows.transposed(spaces[i].take(rows.cols, rows.rows)));
  kernels.descend(columns, targetColumns, gram, sweeps);
  columns.transposed(w);
}

/** One pass that visits the best W ≥ 0 for this H. Returns this rank's part of ‖A‖² − ‖A − W·H‖². */
export function solveForW(a: DistributedMatrix, h: Dense, visit: RowVisitor): number {
  const gram = h.dots(h);
  const solver = new NonNegativeSolver(gram);
  const space = new Workspace();
  let explained = 0;
  a.project(h, (targets, start) => {
    const w = space.take(targets.rows, h.rows).fill(0);
    descendRows(w, targets, gram, SWEEPS.cold);
    for (let i = 0; i < w.rows; i++) solver.solve(w.row(i), targets.row(i));
    explained += 2 * w.inner(targets) - w.inner(w.times(gram));
    visit(w, start);
  });
  return explained;
}

/** The larger of the positive and negative parts of each leading singular vector, as in NNDSVD. */
async function initialH({ operator, first }: Known, { k, random }: SolverOptions): Promise<Dense> {
  const { vectors } = await subspaceIteration(operator, { k, random, first, power: 2 });
  fixSigns(vectors).scaleRows((i) => (sum(vectors.row(i).map((entry) => entry * Math.abs(entry))) < -1e-6 ? -1 : 1));
  return new Dense(
    vectors.rows,
    vectors.cols,
    vectors.values.map((entry) => Math.max(0, entry)),
  );
}

/** Updates W for this H, and then H for that W. Returns the new H, and the share of ‖A‖² that the pair explains. */
async function alternate(
  a: DistributedMatrix,
  w: RowTable,
  h: Dense,
  sweeps: number,
): Promise<{ h: Dense; explained: number }> {
  const k = h.rows;
  const gram = h.dots(h);
  const sums = new Dense(k, a.cols + k);
  const [wta, wtw] = [sums.columns(0, a.cols), sums.columns(a.cols, a.cols + k)];
  const space = new Workspace();
  const product = a.localAdjustedMultiply(h.transposed(), (targets, start) => {
    const rows = space.take(targets.rows, k).assign(w.read(start, targets.rows));
    descendRows(rows, targets, gram, sweeps);
    w.write(rows, start);
    kernels.accumulate(wtw, targets.assign(rows), rows, 1);
  });
  product.transposed(wta);
  await a.total(sums);
  return onRoot(a.comm, () => {
    const next = h.copy();
    kernels.descend(next, wta, wtw, SWEEPS.h);
    return { h: next, explained: 2 * next.inner(wta) - wtw.inner(next.dots(next)) };
  });
}

/** The rows of the final W are given to `visitW`. */
export async function hals(known: Known, options: SolverOptions, visitW?: RowVisitor): Promise<HalsResult> {
  const { standardized: a, totalSquares: squares } = known;
  const narrow = known.operator.narrow && a.narrowed();
  const { k, tol = DEFAULTS.hals.tol, maxIter = DEFAULTS.hals.maxIter, checkpoint = noCheckpoint } = options;
  const relative = (residual: number): number => Math.sqrt(Math.max(0, residual) / (squares || 1));
  const swamped = swampingColumns(known.squares, k, UNSEEN_SHARE);
  if (swamped) options.warn?.(`${swamped} Rescale the large ones, or leave them out with --columns.`);
  const saved = await checkpoint.restore<State>('hals');
  const history = saved?.history ?? [];
  const w = new RowTable(a, k);
  let h = saved ? Dense.of(saved.h) : await initialH(known, options);
  let [ahead, momentum, limit, stalledSteps] = [h, 0.5, 1, 0];

  for (let sweeps = SWEEPS.cold; history.length < maxIter && stalledSteps < 3; sweeps = SWEEPS.w) {
    const measurable = tol * (history.at(-1)?.relativeError ?? 1) ** 2 > NARROW_NOISE;
    const step = await alternate(narrow && measurable ? narrow : a, w, ahead, sweeps);
    const relativeError = relative(squares - step.explained);
    const gain = (history.at(-1)?.relativeError ?? Infinity) - relativeError;
    history.push({ iteration: history.length + 1, relativeError });
    stalledSteps = Math.abs(gain) <= tol * Math.max(relativeError, 0.01) ? stalledSteps + 1 : 0;

    // Momentum grows while the error falls, and is cut back when it overshoots.
    const [before, push] = [h.values, gain >= 0 ? momentum : 0];
    [momentum, limit] =
      gain >= 0 ? [Math.min(limit, 1.05 * momentum), Math.min(1, 1.01 * limit)] : [momentum / 1.5, momentum];
    h = step.h;
    ahead = new Dense(
      k,
      a.cols,
      h.values.map((entry, at) => Math.max(0, entry + push * (entry - before[at]))),
    );
    await checkpoint.offer<State>('hals', () => ({ h, history }));
  }

  const explained = solveForW(a, h, (rows, start) => {
    w.write(rows, start);
    visitW?.(rows, start);
  });
  const residual = await residualSquares(a, squares, squares - (await a.comm.allreduce(explained)), w, h);
  w.close();
  return { h, relativeError: relative(residual), converged: stalledSteps >= 3, history };
}
