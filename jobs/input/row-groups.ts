/** `--color-by`: the labels or the annotation that it names. */
import { InputError } from '../../base/errors.ts';
import { listNames } from '../../formats/columns.ts';
import type { Dataset, RowLabels } from '../../formats/dataset.ts';

export function rowGroupsOf(
  { rowLabels, annotations, columnNames, table }: Dataset,
  name: string,
  file: string,
): RowLabels {
  const offered = [...(annotations?.rows ?? []), ...(rowLabels?.name ? [rowLabels] : [])];
  const found = offered.find((labels) => labels.name === name);
  if (found) return found;
  const names = [...new Set(offered.map((labels) => labels.name))];
  if (table && columnNames?.includes(name)) {
    throw new InputError(
      `--color-by needs a column that is not in the matrix, and ${listNames([name])} is in it. Leave it out with --exclude.`,
    );
  }
  const offer = names.length > 0 ? `Choose from ${listNames(names)}.` : 'Its rows have none.';
  const choice = table ? `${offer} A column of numbers will do too, if --exclude names it.` : offer;
  throw new InputError(
    `--color-by needs a column of labels or an annotation, and ${file} has no ${JSON.stringify(name)}. ${choice}`,
  );
}
