/** `--columns`, `--exclude` and `--transpose`, for a dataset from any reader. */
import type { Communicator } from '../comm/communicator.ts';
import type { RowBlock } from '../matrix/panel.ts';
import { placeOf } from '../matrix/partition.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import { transposeBlock } from '../matrix/transpose.ts';
import { pickDense, pickSparse } from '../matrix/views.ts';
import type { Dataset, Grid, ReadContext, RowLabels } from './dataset.ts';

export function pickColumns(block: RowBlock, columns: number[], budget: MemoryBudget): RowBlock {
  if (columns.length === block.cols && columns.every((column, place) => column === place)) return block;
  const picked = Int32Array.from(columns);
  return block.sparse ? pickSparse(block, picked, budget) : pickDense(block, picked);
}

/** What is left of a grid when only some of its columns are kept: one axis, and its coordinates if it had only one. */
function narrowGrid({ rowAxis, columnAxes }: Grid, columns: number[]): Grid {
  const [axis] = columnAxes;
  if (columnAxes.length > 1) return { rowAxis, columnAxes: [{ name: 'column', length: columns.length }] };
  const { coordinates } = axis;
  const kept = coordinates && columns.map((column) => coordinates[column]);
  return { rowAxis, columnAxes: [{ ...axis, length: columns.length, coordinates: kept }] };
}

/** Columns without names are named by their positions in the file, so that results can be traced back to it. */
export function withColumns(dataset: Dataset, columns: number[], budget: MemoryBudget): Dataset {
  const { block, grid } = dataset;
  const columnNames = columns.map((column) => dataset.columnNames?.[column] ?? String(column));
  return {
    ...dataset,
    block: pickColumns(block, columns, budget),
    columnNames,
    positionalNames: columnNames.every((name) => /^\d+$/.test(name)),
    grid: grid && narrowGrid(grid, columns),
  };
}

/** The names of the block's columns, as labels for this rank's rows of its transpose. */
async function labelsFromNames(
  { columnNames, mask }: Dataset,
  rows: number,
  comm: Communicator,
): Promise<RowLabels | undefined> {
  if (!columnNames && !mask) return undefined;
  const { start, end } = await placeOf(rows, comm);
  return {
    name: 'column',
    *values() {
      for (let row = start; row < end; row++) {
        const column = mask?.kept[row] ?? row;
        yield columnNames?.[column] ?? String(column);
      }
    },
  };
}

/** Masked columns do not become rows. The labels say which the others were. */
export async function transposed(dataset: Dataset, { comm, budget }: ReadContext): Promise<Dataset> {
  const { rowLabels, grid, mask, format, firstIndex, notices, details } = dataset;
  const block = await transposeBlock(comm, dataset.block, budget);
  const columnNames = rowLabels && (await comm.allgather([...rowLabels.values()])).flat();
  dataset.block.close();
  const swappable = grid?.columnAxes.length === 1 && !mask;
  return {
    block,
    format,
    columnNames,
    rowLabels: await labelsFromNames(dataset, block.rows, comm),
    grid: swappable ? { rowAxis: grid.columnAxes[0], columnAxes: [grid.rowAxis] } : undefined,
    firstIndex,
    notices,
    details: { ...details, transposed: 'yes' },
  };
}
