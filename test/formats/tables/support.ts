import { fixture, onRanks, read } from '../../support/datasets.ts';

export const sample = (name) => fixture(`tables/${name}`);

/** The annotations of all ranks' rows, by name. */
export async function annotationsOf(path, options = {}) {
  const parts = await onRanks(path, { ranks: 2, ...options }, ({ annotations }) =>
    annotations.rows.map((column) => [column.name, [...column.values()]]),
  );
  return Object.fromEntries(parts[0].map(([name], j) => [name, parts.flatMap((part) => part[j][1])]));
}

/** What a user sees of a table. */
export async function seen(path, options = {}) {
  const { rows, columnNames, labels, notices } = await read(path, { ranks: 2, ...options });
  return { rows, columnNames, labels, notices };
}
