/** Statistics of the values that are there, before any gap is filled or refused. */
import { kernels } from '../kernels/index.ts';
import { constant, type Dense } from './dense.ts';
import { type DistributedMatrix, SPARSE_ROWS } from './distributed.ts';
import { isCoded, isSparse, type SparsePanel } from './panel.ts';
import { pickRows } from './select.ts';
import { dominantColumns } from './standardize.ts';
import { emptyTotals } from './survey.ts';

/** In search of a value for each column. */
const ROWS_TRIED = 8;

export interface Observed {
  counts: Float64Array;
  /** Exact for a constant, and 0 for a column with no values. */
  mean: Float64Array;
  /** About the mean. It is not finite for a column with an infinite value. */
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
    squares: squares.map((total, j) =>
      lows[j] < highs[j] || total === Infinity ? Math.max(0, total - counts[j] * drift[j] ** 2) : 0,
    ),
    lows: moved(lows),
    highs: moved(highs),
  };
}

/** A point near the columns' values, from which their squares keep their digits. */
export async function originOf(a: DistributedMatrix): Promise<Float64Array> {
  if (a.sparse) return constant(0, a.cols);
  const origin = (await pickRows(a, [0])).values;
  for (let row = 1; row < Math.min(a.rows, ROWS_TRIED) && origin.some(Number.isNaN); row++) {
    const { values } = await pickRows(a, [row]);
    for (let j = 0; j < a.cols; j++) if (Number.isNaN(origin[j])) origin[j] = values[j];
  }
  return origin.map((value) => (Number.isFinite(value) ? value : 0));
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

function denseTotals(a: DistributedMatrix, origin: Float64Array): Dense {
  const totals = emptyTotals(5, a.cols);
  if (a.sparse) a.tiles((rows) => kernels.surveyObserved(totals, rows, origin));
  else {
    a.packedPass(a.panelRows(16), (panel) =>
      isCoded(panel) ? kernels.surveyCoded(totals, panel, origin) : kernels.surveyObserved(totals, panel, origin),
    );
  }
  return totals;
}

/** One pass. With `precise` it is repeated from the mean, where the squares would otherwise lose digits. */
export async function observe(a: DistributedMatrix, { precise = false } = {}): Promise<Observed> {
  const origin = await originOf(a);
  const first = await observedOf(a, a.sparse ? sparseTotals(a) : denseTotals(a, origin), origin);
  const { mean, squares, counts, lows, highs } = first;
  const distances = mean.map((value, j) => (lows[j] < highs[j] ? value - origin[j] : 0));
  const deviations = squares.map((total, j) => Math.sqrt(total / counts[j]));
  const isFar = precise && dominantColumns(distances, deviations).length > 0;
  return isFar ? observedOf(a, denseTotals(a, mean), mean) : first;
}
