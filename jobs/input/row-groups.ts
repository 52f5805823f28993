/** `--color-by`: the labels or the annotation that it names. */
import { InputError } from '../../base/errors.ts';
import { listNames } from '../../formats/columns.ts';
import type { Dataset, RowLabels } from '../../formats/dataset.ts';

export function rowGroupsOf({ rowLabels, annotations }: Dataset, name: string, file: string): RowLabels {
  const offered = [...(annotations?.rows ?? []), ...(rowLabels?.name ? [rowLabels] : [])];
  const found = offered.find((labels) => labels.name === name);
  if (found) return found;
  const names = [...new Set(offered.map((labels) => labels.name))];
  const choice = names.length > 0 ? `Choose from ${listNames(names)}.` : 'Its rows have none, so leave the option out.';
  throw new InputError(
    `--color-by needs a column of labels or an annotation, and ${file} has no ${JSON.stringify(name)}. ${choice}`,
  );
}
