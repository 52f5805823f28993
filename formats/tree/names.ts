/** The names and annotations of a matrix's rows and columns, from where xarray, pandas and others keep them. */
import type { Communicator } from '../../comm/communicator.ts';
import { placeOf, type Range } from '../../matrix/partition.ts';
import type { Dataset, ReadOptions, RowLabels } from '../dataset.ts';
import { annDataTables, type Column, type Table } from './cell-tables.ts';
import type { Tree } from './tree.ts';

/** A table whose index is the text at a path, if there is any. */
function indexAt(tree: Tree, path: string | undefined): Table {
  const vector = path ? tree.vector(path) : undefined;
  if (!path || !vector || vector.numbers) return { others: [] };
  const name = path.replace(/.*\//, '').replace(/^axis1$/, 'index');
  return { index: { name, length: vector.length, texts: vector.texts }, others: [] };
}

/** For each axis of an array, what describes it. */
export function tablesOf(tree: Tree, name: string, dimensions: (string | undefined)[]): Table[] {
  const [, frame, block] = /^(.*\/)(block\d+)_values$/.exec(name) ?? [];
  const paths = block && !dimensions.some(Boolean) ? [`${frame}axis1`, `${frame}${block}_items`] : dimensions;
  return paths.some(Boolean) ? paths.map((path) => indexAt(tree, path)) : annDataTables(tree, name);
}

/** Labels are read when they are asked for, so that they take no memory. A column of another length is not used. */
function along(table: Table | undefined, length: number, range: Range): { index?: RowLabels; others: RowLabels[] } {
  const labels = (columns: (Column | undefined)[]): RowLabels[] =>
    columns.flatMap((column) =>
      column && column.length === length ? [{ name: column.name, values: () => column.texts(range) }] : [],
    );
  return { index: labels([table?.index])[0], others: labels(table?.others ?? []) };
}

/** `dataset` has the first axis of an array of this shape as its rows. All ranks call it together. */
export async function withNames(
  dataset: Dataset,
  shape: number[],
  tables: Table[],
  comm: Communicator,
): Promise<Dataset> {
  const rows = along(tables[0], shape[0], await placeOf(dataset.block.rows, comm));
  const columns = along(shape.length === 2 ? tables[1] : undefined, shape[1], { start: 0, end: shape[1] });
  const annotated = rows.others.length + columns.others.length > 0;
  return {
    ...dataset,
    columnNames: columns.index && [...columns.index.values()],
    rowLabels: rows.index,
    ...(annotated && { annotations: { rows: rows.others, columns: columns.others } }),
  };
}

export function noticesOnCells(name: string, { transpose, samples }: ReadOptions): string[] {
  return transpose || samples ? [] : [`${name} has a column for each cell. Add --transpose to take cells as the rows.`];
}
