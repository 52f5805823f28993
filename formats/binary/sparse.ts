/** Sparse matrices that are stored as SciPy holds them: as three flat arrays, in CSR, CSC or COO form. */
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { kernels } from '../../kernels/index.ts';
import { MAX_COLUMNS, type NumericArray, type RowBlock } from '../../matrix/panel.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import { SparseRows } from '../../matrix/sparse/sparse-rows.ts';
import { Triplets } from '../../matrix/sparse/triplets.ts';
import type { ReadContext } from '../dataset.ts';
import { damaged } from './bytes.ts';
import { type Element, ElementReader } from './elements.ts';

export interface OpenVector {
  /** Valid until the next call. */
  read(start: number, count: number): NumericArray;
  close(): void;
}

export interface Vector {
  length: number;
  /** Makes the range readable. */
  open(range: Range): Promise<OpenVector>;
}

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

const BATCH = 1 << 16;
/** Rows and columns that a file may declare beyond those that its entries could fill. */
const MAX_EMPTY = 2 ** 28;

/** Values that lie one after another in a file, from byte `position`. */
export function storedVector(source: ByteSource, element: Element, position: number, length: number): Vector {
  const reader = new ElementReader(element);
  const read: OpenVector['read'] = (start, count) => reader.read(source, position + start * element.size, count);
  return { length, open: async () => ({ read, close: () => {} }) };
}

/** Opens ranges of vectors for the length of `use`. */
async function withOpen<T>(vectors: Vector[], range: Range, use: (opened: OpenVector[]) => T | Promise<T>): Promise<T> {
  const attempts = await Promise.allSettled(vectors.map((vector) => vector.open(range)));
  const opened = attempts.flatMap((attempt) => (attempt.status === 'fulfilled' ? [attempt.value] : []));
  try {
    for (const attempt of attempts) if (attempt.status === 'rejected') throw attempt.reason;
    return await use(opened);
  } finally {
    for (const vector of opened) vector.close();
  }
}

function checkIndices(name: string, indices: NumericArray, limit: number, axis: string): void {
  for (let i = 0; i < indices.length; i++) {
    if (indices[i] >= 0 && indices[i] < limit) continue;
    throw damaged(name, `it has an entry in ${axis} ${indices[i]} (counting from 0), but only ${limit} ${axis}s`);
  }
}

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

/** Whole rows or columns, from number `first` on. Line i has the entries from `offsets[i]` to `offsets[i + 1]`. */
interface Lines {
  first: number;
  offsets: Int32Array;
  indices: Int32Array;
  values: NumericArray;
}

/** Hands over this rank's rows (CSR) or columns (CSC), checked, a few at a time. */
async function scanLines(matrix: SparseArrays, context: ReadContext, take: (lines: Lines) => void): Promise<void> {
  const { name, outer, inner, layout } = matrix;
  const [lines, limit] = layout === 'csr' ? [matrix.rows, matrix.cols] : [matrix.cols, matrix.rows];
  const disorder = (): Error => damaged(name, 'its indptr array does not rise from 0 to the number of entries');
  if (outer.length !== lines + 1) throw damaged(name, `its indptr array has ${outer.length} values, not ${lines + 1}`);
  await withOpen([outer], { start: 0, end: outer.length }, ([starts]) => {
    const share = balancedShare(starts, lines, context);
    const [zero, start, end, total] = [0, share.start, share.end, lines].map((line) => starts.read(line, 1)[0]);
    if (!(zero === 0 && start >= 0 && start <= end && end <= total && total <= inner.length)) throw disorder();
    return withOpen([inner, matrix.values], { start, end }, ([allIndices, allValues]) => {
      for (let first = share.start; first < share.end; ) {
        const bounds = starts.read(first, Math.min(BATCH / 4, share.end - first) + 1);
        let count = 0;
        for (; count + 1 < bounds.length && bounds[count] - bounds[0] < BATCH; count++) {
          if (!(bounds[count] <= bounds[count + 1] && bounds[count + 1] <= end)) throw disorder();
        }
        const offsets = new Int32Array(count + 1);
        for (let i = 0; i <= count; i++) offsets[i] = bounds[i] - bounds[0];
        const [indices, values] = [allIndices, allValues].map((vector) => vector.read(bounds[0], offsets[count]));
        const sound = indices instanceof Int32Array && kernels.rowsInOrder(offsets, indices, limit) === 1;
        if (!sound) checkIndices(name, indices, limit, layout === 'csr' ? 'column' : 'row');
        take({ first, offsets, indices: indices instanceof Int32Array ? indices : new Int32Array(indices), values });
        first += count;
      }
    });
  });
}

async function readByRows(matrix: SparseArrays, context: ReadContext): Promise<RowBlock> {
  const rows = new SparseRows(context.budget, matrix.cols);
  await scanLines(matrix, context, ({ offsets, indices, values }) => rows.addRows(offsets, indices, values));
  return rows.finish();
}

async function readByColumns(matrix: SparseArrays, context: ReadContext): Promise<RowBlock> {
  const triplets = new Triplets(context.budget);
  await scanLines(matrix, context, ({ first, offsets, indices, values }) => {
    for (let line = 0; line + 1 < offsets.length; line++) {
      for (let i = offsets[line]; i < offsets[line + 1]; i++) triplets.add(indices[i], first + line, values[i]);
    }
  });
  return triplets.finish(context.comm, matrix.rows, matrix.cols);
}

async function readCoordinates(matrix: SparseArrays, { comm, budget }: ReadContext): Promise<RowBlock> {
  const { name, outer, inner } = matrix;
  if (outer.length !== inner.length) throw damaged(name, 'its row and col arrays differ in length');
  const share = evenShare(outer.length, comm.size, comm.rank);
  const triplets = new Triplets(budget);
  await withOpen([outer, inner, matrix.values], share, (opened) => {
    for (let start = share.start; start < share.end; start += BATCH) {
      const [rows, cols, values] = opened.map((vector) => vector.read(start, Math.min(BATCH, share.end - start)));
      checkIndices(name, rows, matrix.rows, 'row');
      checkIndices(name, cols, matrix.cols, 'column');
      for (let i = 0; i < values.length; i++) triplets.add(rows[i], cols[i], values[i]);
    }
  });
  return triplets.finish(comm, matrix.rows, matrix.cols);
}

/** Sorts each row and sums its duplicates, as SciPy does. Ranks are balanced by entries. */
export function readSparse(matrix: SparseArrays, context: ReadContext): Promise<RowBlock> {
  const { name, rows, cols, inner, values } = matrix;
  if (inner.length !== values.length) throw damaged(name, `it has ${values.length} values for ${inner.length} indices`);
  const limit = Math.min(MAX_COLUMNS, values.length + MAX_EMPTY);
  if (![rows, cols].every((length) => Number.isInteger(length) && length > 0 && length <= limit)) {
    const allowed = `With ${values.length} entries, each side must be from 1 to ${limit}`;
    throw new InputError(`${name} declares a ${rows} × ${cols} matrix. ${allowed}: drop the empty rows and columns.`);
  }
  return { csr: readByRows, csc: readByColumns, coo: readCoordinates }[matrix.layout](matrix, context);
}
