/** Transposition across ranks. A run of one rank's rows becomes a strip of columns on every rank. */

import { type ArrayType, createArray, typeOf } from '../base/arrays.ts';
import { InputError } from '../base/errors.ts';
import type { Communicator } from '../comm/communicator.ts';
import { transposeInto } from './copy.ts';
import type { Dense } from './dense.ts';
import { DistributedMatrix } from './distributed.ts';
import {
  type DensePanel,
  MAX_COLUMNS,
  mapPanels,
  type NumericArray,
  type NumericArrayType,
  type RowBlock,
} from './panel.ts';
import { evenShares } from './partition.ts';
import type { MemoryBudget } from './scratch.ts';
import { Triplets } from './sparse/triplets.ts';
import { standardizeInto, unchanged } from './standardize.ts';
import { StripStore } from './stores/strip-store.ts';
import { densePanels, sparsePanels } from './views.ts';
import { Workspace } from './workspace.ts';

/** What a rank sends, and receives, in one round. */
const ROUND_BYTES = 1 << 22;
/** A row of this size is allowed under any budget. */
const SMALL_ROW_BYTES = 1 << 26;

/** The type that all panels have, or else float64. */
async function commonType(comm: Communicator, block: RowBlock): Promise<NumericArrayType> {
  const seen = new Set<ArrayType>();
  for (const { values } of densePanels(block)) {
    if (seen.add(typeOf(values)).has('Float64Array')) break;
  }
  const [first, ...others] = new Set((await comm.allgather([...seen])).flat());
  return first && others.length === 0 ? (createArray(first, 0).constructor as NumericArrayType) : Float64Array;
}

/** The transposes of runs of `width` rows, in turn and in the same memory. */
function* strips(block: RowBlock, type: NumericArrayType, width: number): Generator<DensePanel> {
  const values = new type(Math.min(width, block.rows) * block.cols);
  let [left, filled] = [block.rows, 0];
  for (const panel of densePanels(block, width)) {
    for (let done = 0; done < panel.rows; ) {
      const cols = Math.min(width, left);
      const rows = Math.min(panel.rows - done, cols - filled);
      transposeInto({ rows, cols: block.cols, values: panel.values.subarray(done * block.cols) }, values, cols, filled);
      done += rows;
      filled += rows;
      if (filled < cols) continue;
      yield { rows: block.cols, cols, values };
      [left, filled] = [left - cols, 0];
    }
  }
}

/** `counts` has each rank's number of rows, and `firsts` its first row, followed by the number of all rows. */
async function transposeDense(
  comm: Communicator,
  block: RowBlock,
  budget: MemoryBudget,
  counts: number[],
  firsts: number[],
): Promise<RowBlock> {
  const type = await commonType(comm, block);
  const shares = evenShares(block.cols, comm.size);
  const rows = shares[comm.rank].end - shares[comm.rank].start;
  const store = new StripStore(budget, type, rows, firsts[comm.size]);
  const width = Math.max(1, Math.floor(ROUND_BYTES / (block.cols * type.BYTES_PER_ELEMENT)));
  const mine = strips(block, type, width);
  for (let sent = 0; sent < Math.max(...counts); sent += width) {
    const strip: DensePanel = mine.next().value ?? { rows: block.cols, cols: 0, values: new type(0) };
    const parts = shares.map(({ start, end }) => strip.values.subarray(start * strip.cols, end * strip.cols));
    const received: NumericArray[] = await comm.alltoall(parts);
    received.forEach((values, rank) => {
      if (values.length > 0) store.write(0, firsts[rank] + sent, { rows, cols: values.length / rows, values });
    });
  }
  mine.return(undefined);
  return store.finish();
}

function transposeSparse(
  comm: Communicator,
  block: RowBlock,
  budget: MemoryBudget,
  firsts: number[],
): Promise<RowBlock> {
  const triplets = new Triplets(budget);
  let row = firsts[comm.rank];
  for (const { rows, offsets, indices, values } of sparsePanels(block)) {
    for (let i = 0; i < rows; i++, row++) {
      for (let entry = offsets[i]; entry < offsets[i + 1]; entry++) triplets.add(indices[entry], row, values[entry]);
    }
  }
  return triplets.finish(comm, block.cols, firsts[comm.size]);
}

/** This rank's rows of the transpose. All ranks call it together, and `block` stays open. */
export async function transposeBlock(comm: Communicator, block: RowBlock, budget: MemoryBudget): Promise<RowBlock> {
  const counts = await comm.allgather(block.rows);
  const firsts = [0];
  for (const count of counts) firsts.push(firsts[firsts.length - 1] + count);
  const cols = firsts[comm.size];
  if (cols > MAX_COLUMNS || (!block.sparse && 8 * cols > Math.max(budget.limit, SMALL_ROW_BYTES))) {
    throw new InputError(
      `The transpose would have ${cols} columns, and one row of it would not fit in memory. Raise --memory, or leave the matrix as it is.`,
    );
  }
  if (block.sparse) return transposeSparse(comm, block, budget, firsts);
  return transposeDense(comm, block, budget, counts, firsts);
}

/**
 * Aᵀ, for the methods whose cost is the square of the width. What is stored stays as sparse as A, and is made dense and
 * standardized a panel at a time. The caller closes its block.
 */
export async function transposed(a: DistributedMatrix): Promise<DistributedMatrix> {
  const { shift, factor } = a.standardization;
  const stored = await DistributedMatrix.of(a.context, await transposeBlock(a.comm, a.block, a.context.budget));
  const space = new Workspace();
  const block = mapPanels(stored.block, (panel, start): Dense => {
    const rows = standardizeInto(space.take(panel.rows, panel.cols), panel, unchanged(panel.cols));
    for (let i = 0; i < rows.rows; i++) {
      const [row, j] = [rows.row(i), stored.shape.firstRow + start + i];
      for (let c = 0; c < row.length; c++) row[c] = (row[c] - shift[j]) * factor[j];
    }
    return rows;
  });
  return DistributedMatrix.of(a.context, { ...block, sparse: false, entries: block.rows * block.cols });
}
