/** Statistics of the values that are there, for steps that are fitted before any gap is filled or refused. */
import { kernels } from '../../kernels/index.ts';
import { constant, type Dense } from '../../matrix/dense.ts';
import { type DistributedMatrix, SPARSE_ROWS } from '../../matrix/distributed.ts';
import { isSparse, type SparsePanel } from '../../matrix/panel.ts';
import { pickRows } from '../../matrix/select.ts';
import { emptyTotals } from '../../matrix/survey.ts';
import type { StepContext } from './step.ts';

export interface Observed {
  counts: Float64Array;
  /** Exact for a constant, and 0 for a column with no values. */
  mean: Float64Array;
  /** About the mean. */
  squares: Float64Array;
  lows: Float64Array;
  highs: Float64Array;
}

/** From every rank's totals of the values less `origin`. */
export async function observedOf({ comm }: DistributedMatrix, totals: Dense, origin: Float64Array): Promise<Observed> {
  const [sums, squares, lows, highs, counts] = [0, 1, 2, 3, 4].map((i) => totals.row(i));
  for (const part of [totals.slice(0, 2).values, counts]) await comm.allreduce(part);
  await comm.allreduce(lows, { op: 'min' });
  await comm.allreduce(highs, { op: 'max' });
  const drift = sums.map((total, j) => (lows[j] === highs[j] ? lows[j] : total / (counts[j] || 1)));
  const moved = (values: Float64Array): Float64Array => values.map((value, j) => value + origin[j]);
  return {
    counts,
    mean: moved(drift),
    squares: squares.map((total, j) => (lows[j] < highs[j] ? Math.max(0, total - counts[j] * drift[j] ** 2) : 0)),
    lows: moved(lows),
    highs: moved(highs),
  };
}

/** A point near the columns' values, from which their squares keep their digits. */
export async function originOf(a: DistributedMatrix): Promise<Float64Array> {
  if (a.sparse) return constant(0, a.cols);
  return (await pickRows(a, [0])).values.map((value) => (Number.isFinite(value) ? value : 0));
}

/** Records the first value of which `isWrong` holds, in a pass that is made only once there is known to be one. */
export function findFault(
  a: DistributedMatrix,
  context: StepContext,
  isWrong: (value: number) => boolean,
  reason: string,
): void {
  a.tiles((rows, start) => {
    const at = rows.values.findIndex(isWrong);
    if (at >= 0) context.fault(start + Math.floor(at / a.cols), at % a.cols, rows.values[at], reason);
  });
}

export function refuseInfinite(a: DistributedMatrix, context: StepContext, sums: Float64Array): void {
  if (sums.every(Number.isFinite)) return;
  findFault(
    a,
    context,
    (value) => Math.abs(value) > 1e150,
    'no step can use that. Correct it, or leave the column out',
  );
}

/** Has a row for each column, and counts the stored values, NaN among them. */
function tallySparse(totals: Dense, gaps: Float64Array, panel: SparsePanel): void {
  const { rows, offsets, indices, values } = panel;
  const [first, end] = [offsets[0], offsets[rows]];
  let whole = true;
  for (let e = first; e < end && whole; e++) whole = !Number.isNaN(values[e]);
  if (whole) kernels.sparseSurvey(totals, panel);
  for (let e = first; e < end && !whole; e++) {
    if (Number.isNaN(values[e])) gaps[indices[e]]++;
    else kernels.sparseSurvey(totals, { ...panel, rows: 1, offsets: Int32Array.of(e, e + 1) });
  }
}

function sparseTotals(a: DistributedMatrix): Dense {
  const [byColumn, gaps] = [emptyTotals(5, a.cols).transposed(), new Float64Array(a.cols)];
  a.pass(SPARSE_ROWS, (panel) => isSparse(panel) && tallySparse(byColumn, gaps, panel));
  const totals = byColumn.transposed();
  const [lows, highs, counts] = [2, 3, 4].map((i) => totals.row(i));
  for (let j = 0; j < a.cols; j++) {
    if (counts[j] + gaps[j] < a.block.rows) [lows[j], highs[j]] = [Math.min(lows[j], 0), Math.max(highs[j], 0)];
    counts[j] = a.block.rows - gaps[j];
  }
  return totals;
}

/** One pass. */
export async function observe(a: DistributedMatrix, context: StepContext): Promise<Observed> {
  const origin = await originOf(a);
  const totals = a.sparse ? sparseTotals(a) : emptyTotals(5, a.cols);
  if (!a.sparse) a.pass(a.panelRows(16), (panel) => kernels.surveyObserved(totals, panel, origin));
  const observed = await observedOf(a, totals, origin);
  refuseInfinite(a, context, totals.row(1));
  return observed;
}
