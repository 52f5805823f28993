/** `--missing drop`: the input without its rows that have missing values. */
import { InputError } from '../../base/errors.ts';
import type { Dataset, Grid } from '../../formats/dataset.ts';
import { columnSide, cropped, gridFrom, rowSide } from '../../formats/grid.ts';
import { labelsOfKeptRows } from '../../formats/rearrange.ts';
import { DistributedMatrix } from '../../matrix/distributed.ts';
import { completeRows } from '../../matrix/gaps.ts';
import type { InputContext } from '../job.ts';

export interface KeptRows {
  dataset: Dataset;
  a: DistributedMatrix;
  /** The position in the input of each of this rank's rows. */
  rowPositions: Float64Array;
}

/** Rows that are the product of several axes keep those whole, and their positions say where they lie. */
async function keptGrid(grid: Grid, a: DistributedMatrix, rowPositions: Float64Array): Promise<Grid> {
  const side = rowSide(grid);
  const described = side.auxiliary.length > 0 || grid.rowAxis.coordinates || grid.rowAxis.names;
  if (grid.sampleAxes || !described) return { ...grid, rowAxis: { ...grid.rowAxis, length: a.rows } };
  const rows = (await a.comm.allgather(Array.from(rowPositions))).flat();
  return gridFrom(cropped(side, [rows]), columnSide(grid));
}

export async function dropRows(context: InputContext, dataset: Dataset, whole: DistributedMatrix): Promise<KeptRows> {
  const { block, flags } = completeRows(whole);
  const a = await DistributedMatrix.of(context, block);
  if (a.rows === 0) {
    throw new InputError(
      `Every row of ${context.task.inputs.name} has a missing value, so --missing drop leaves none. Leave out the emptiest columns with --exclude, or use PCA with --missing ppca.`,
    );
  }
  if (a.rows < whole.rows) context.notice(`Left out ${whole.rows - a.rows} of ${whole.rows} rows for missing values.`);

  const rowPositions = new Float64Array(block.rows);
  for (let row = 0, kept = 0; row < flags.length; row++) {
    if (flags[row]) rowPositions[kept++] = whole.shape.firstRow + row;
  }
  const grid = dataset.grid && (await keptGrid(dataset.grid, a, rowPositions));
  return { dataset: { ...dataset, ...labelsOfKeptRows(dataset, flags), block, grid }, a, rowPositions };
}
