/** The rows of a CSR matrix or the columns of a CSC one, as its indptr array gives them to the ranks. */
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { ReadContext } from '../dataset.ts';
import { damaged } from './bytes.ts';
import type { OpenVector, Vector } from './vector.ts';

export interface SparseArrays {
  name: string;
  layout: 'csr' | 'csc' | 'coo';
  rows: number;
  cols: number;
  /** Where each row (CSR) or column (CSC) starts, or each entry's row (COO). */
  outer: Vector;
  /** Each entry's row (CSC) or column. */
  inner: Vector;
  values: Vector;
}

/** The entries that are read at once, which stay in the cache. */
export const BATCH = 1 << 16;

/** This rank's run of rows or columns, such that all runs weigh alike. A line weighs its entries and one more. */
function balancedShare(starts: OpenVector, lines: number, { comm }: ReadContext): Range {
  const weight = (line: number): number => starts.read(line, 1)[0] + line;
  const boundary = (rank: number): number => {
    if (rank === 0 || rank === comm.size) return rank && lines;
    const wanted = (weight(lines) * rank) / comm.size;
    let [low, high] = [0, lines];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (weight(middle) < wanted) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return { start: boundary(comm.rank), end: boundary(comm.rank + 1) };
}

/** This rank's rows (CSR) or columns (CSC), and the entries that they have. */
export interface Share {
  lines: Range;
  entries: Range;
}

/** Whole lines, from number `first` on. Line i has the entries from `start + offsets[i]` to `start + offsets[i + 1]`. */
export interface Batch {
  first: number;
  start: number;
  offsets: Int32Array;
}

function disorder(name: string): Error {
  return damaged(name, 'its indptr array does not rise from 0 to the number of entries');
}

export function shareOf(matrix: SparseArrays, starts: OpenVector, context: ReadContext): Share {
  const { name, outer, inner } = matrix;
  const count = matrix.layout === 'csr' ? matrix.rows : matrix.cols;
  if (outer.length !== count + 1) throw damaged(name, `its indptr array has ${outer.length} values, not ${count + 1}`);
  const lines = balancedShare(starts, count, context);
  const [zero, start, end, total] = [0, lines.start, lines.end, count].map((line) => starts.read(line, 1)[0]);
  if (!(zero === 0 && start >= 0 && start <= end && end <= total && total <= inner.length)) throw disorder(name);
  return { lines, entries: { start, end } };
}

export function* batchesOf(name: string, readStarts: OpenVector['read'], { lines, entries }: Share): Generator<Batch> {
  let bounds: NumericArray = new Float64Array(0);
  for (let first = lines.start; first < lines.end; ) {
    if (bounds.length < 2) bounds = readStarts(first, Math.min(BATCH / 4, lines.end - first) + 1);
    let count = 0;
    for (; count + 1 < bounds.length && bounds[count] - bounds[0] < BATCH; count++) {
      if (!(bounds[count] <= bounds[count + 1] && bounds[count + 1] <= entries.end)) throw disorder(name);
    }
    const offsets = new Int32Array(count + 1);
    for (let i = 0; i <= count; i++) offsets[i] = bounds[i] - bounds[0];
    yield { first, start: bounds[0], offsets };
    first += count;
    bounds = bounds.subarray(count);
  }
}
