/** `--missing drop`: the input without its rows that have missing values. */
import { InputError } from '../../base/errors.ts';
import type { Dataset, Grid, RowLabels } from '../../formats/dataset.ts';
import { DistributedMatrix } from '../../matrix/distributed.ts';
import { completeRows } from '../../matrix/gaps.ts';
import type { InputContext } from '../job.ts';

export interface KeptRows {
  dataset: Dataset;
  a: DistributedMatrix;
  /** The position in the input of each of this rank's rows. */
  rowPositions: Float64Array;
}

function keptLabels(labels: RowLabels, flags: Uint8Array): RowLabels {
  return {
    name: labels.name,
    *values() {
      let row = 0;
      for (const label of labels.values()) if (flags[row++]) yield label;
    },
  };
}

async function keptGrid(grid: Grid, a: DistributedMatrix, rowPositions: Float64Array): Promise<Grid> {
  const all = grid.rowAxis.coordinates;
  const coordinates = all && (await a.comm.allgather(Array.from(rowPositions, (row) => all[row]))).flat();
  return { ...grid, rowAxis: { ...grid.rowAxis, length: a.rows, coordinates } };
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
  const rowLabels = dataset.rowLabels && keptLabels(dataset.rowLabels, flags);
  const grid = dataset.grid && (await keptGrid(dataset.grid, a, rowPositions));
  return { dataset: { ...dataset, block, rowLabels, grid }, a, rowPositions };
}
