import { blockOf, type DensePanel, sliceRows } from '../matrix/panel.ts';
import { evenShare } from '../matrix/partition.ts';
import { selectColumns, selectsColumns } from './columns.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import { transposed, withColumns } from './rearrange.ts';

/** This rank's rows of a matrix that every rank holds whole. */
export async function openMatrix(matrix: DensePanel, context: ReadContext): Promise<Dataset> {
  const { comm, budget, options } = context;
  const { start, end } = evenShare(matrix.rows, comm.size, comm.rank);
  const whole = { block: blockOf(sliceRows(matrix, start, end)), format: 'memory', notices: [], details: {} };
  const chosen = selectsColumns(options)
    ? withColumns(whole, selectColumns(undefined, matrix.cols, options), budget)
    : whole;
  return options.transpose ? transposed(chosen, context) : chosen;
}
