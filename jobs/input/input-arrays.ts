/** The arrays that any job on a matrix may save about its input. */
import { declared, listOf, matrix, optional, vector } from '../arrays.ts';
import type { SavedResult } from '../job.ts';

export const INPUT_ARRAYS = {
  /** Each row's position in the input, where rows could be left out. */
  keptRows: optional(vector('row')),
  rowLabels: optional(listOf<string>('row')),
  /** Each row's value of what `--color-by` names. */
  rowGroups: optional(listOf<string>('row')),
  /** The tables of the fitted steps, one below another. */
  preparation: optional(matrix('step', 'column')),
};

export function keptRowsOf(result: SavedResult): Float64Array | undefined {
  const { file, stem } = declared(INPUT_ARRAYS, 'keptRows');
  return result.has(file) ? result.array(stem).values : undefined;
}

export function savedGroupsOf(result: SavedResult): Iterable<string> | undefined {
  const { file } = declared(INPUT_ARRAYS, 'rowGroups');
  return result.has(file) ? result.strings(file) : undefined;
}
