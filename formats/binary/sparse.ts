/** Sparse matrices that are stored as SciPy holds them: as three flat arrays, in CSR, CSC or COO form. */
import { InputError } from '../../base/errors.ts';
import { kernels } from '../../kernels/index.ts';
import { MAX_COLUMNS, type NumericArray, type RowBlock } from '../../matrix/panel.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { SparseRows } from '../../matrix/sparse/sparse-rows.ts';
import { Triplets } from '../../matrix/sparse/triplets.ts';
import type { ReadContext } from '../dataset.ts';
import { damaged } from './bytes.ts';
import { rowsInPlace } from './sparse-in-place.ts';
import { BATCH, type Batch, batchesOf, type Share, type SparseArrays, shareOf } from './sparse-lines.ts';
import type { OpenVector, Vector } from './vector.ts';

/** Rows and columns that a file may declare beyond those that its entries could fill. */
const MAX_EMPTY = 2 ** 28;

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

/** Hands over a share's lines, checked, a few at a time. */
function scanLines(
  matrix: SparseArrays,
  starts: OpenVector,
  share: Share,
  take: (batch: Batch, indices: Int32Array, values: NumericArray) => void,
): Promise<void> {
  const { name, layout } = matrix;
  const [limit, axis] = layout === 'csr' ? [matrix.cols, 'column'] : [matrix.rows, 'row'];
  return withOpen([matrix.inner, matrix.values], share.entries, (opened) => {
    for (const batch of batchesOf(name, starts.read, share)) {
      const { start, offsets } = batch;
      const [indices, values] = opened.map((vector) => vector.read(start, offsets[offsets.length - 1]));
      const sound = indices instanceof Int32Array && kernels.rowsInOrder(offsets, indices, limit) === 1;
      if (!sound) checkIndices(name, indices, limit, axis);
      take(batch, indices instanceof Int32Array ? indices : new Int32Array(indices), values);
    }
  });
}

async function copyRows(
  matrix: SparseArrays,
  starts: OpenVector,
  share: Share,
  budget: MemoryBudget,
): Promise<RowBlock> {
  const rows = new SparseRows(budget, matrix.cols);
  await scanLines(matrix, starts, share, ({ offsets }, indices, values) => rows.addRows(offsets, indices, values));
  return rows.finish();
}

function readCompressed(matrix: SparseArrays, context: ReadContext): Promise<RowBlock> {
  const { comm, budget } = context;
  return withOpen([matrix.outer], { start: 0, end: matrix.outer.length }, async ([starts]) => {
    const share = shareOf(matrix, starts, context);
    if (matrix.layout === 'csr') return rowsInPlace(matrix, share, budget) ?? copyRows(matrix, starts, share, budget);
    const triplets = new Triplets(budget);
    await scanLines(matrix, starts, share, ({ first, offsets }, indices, values) => {
      for (let line = 0; line + 1 < offsets.length; line++) {
        for (let i = offsets[line]; i < offsets[line + 1]; i++) triplets.add(indices[i], first + line, values[i]);
      }
    });
    return triplets.finish(comm, matrix.rows, matrix.cols);
  });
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
  return (matrix.layout === 'coo' ? readCoordinates : readCompressed)(matrix, context);
}
