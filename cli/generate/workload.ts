/** A synthetic matrix. Each row follows from the seed and its own index, so any size streams in constant memory. */
import type { Dense } from '../../matrix/dense.ts';
import type { Random } from '../../matrix/random.ts';

export interface Size {
  rows: number;
  cols: number;
  /** The number of planted directions, anchors, topics or factors. */
  rank: number;
  /** In a row of a sparse matrix, on average. */
  perRow: number;
}

export interface DenseRows {
  rows: number;
  cols: number;
  /** Fills `panel` with the rows from `first` on. */
  fill(panel: Dense, first: number): void;
}

export interface SparseRow {
  /** Ascending. */
  indices: Int32Array;
  values: Float64Array;
}

export interface SparseRows {
  rows: number;
  cols: number;
  /** Known beforehand, because file headers state it. */
  entries: number;
  row(i: number): SparseRow;
}

/** Standard normal numbers by Marsaglia's polar method, which takes one logarithm for two of them. */
export function fillNormal(out: Float64Array, random: Random): Float64Array {
  for (let at = 0, draw = 0; at < out.length; draw += 2) {
    const x = 2 * random.uniform(draw) - 1;
    const y = 2 * random.uniform(draw + 1) - 1;
    const radius = x * x + y * y;
    if (radius >= 1) continue;
    const factor = Math.sqrt((-2 * Math.log(radius)) / radius);
    out[at++] = x * factor;
    if (at < out.length) out[at++] = y * factor;
  }
  return out;
}

/** Maps a uniform number to a place r below `length`, with probability close to proportional to 1 / (r + offset). */
export function zipf(length: number, offset = 1): (uniform: number) => number {
  const span = Math.log1p(length / offset);
  return (uniform) => Math.min(length - 1, Math.floor(offset * Math.expm1(uniform * span)));
}
