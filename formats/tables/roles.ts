/** What each column of a table is for, judged by what it holds, by its name and by its first cells. */
import { standardOf } from './standards.ts';

/**
 * What a column holds, as its reader sees it. Times and durations are `text`, and a `category` is one that is coded by
 * numbers. A `list` has several numbers in each row, and `features` are lists that the file declares to be a matrix.
 * `padding` is an empty column with no name at the end of the rows.
 */
export type Kind = 'number' | 'flag' | 'text' | 'category' | 'list' | 'features' | 'empty' | 'padding' | 'other';

/** An `annotation` describes the row in a standard table, as a gene's length does. */
export type Role = Kind | 'identifier' | 'annotation';

/** What a reader tells of a table. Columns are known by their positions, and cells are asked for only at need. */
export interface TableHead {
  file: string;
  /** An index may have an empty one. */
  names?: string[];
  kinds: Kind[];
  /** The columns that the file itself declares to be the index. */
  indexes?: number[];
  /** A column's cells in the first rows, without those that are missing. */
  cells(position: number): string[];
  /** The lengths of a column's lists in the first rows. A missing one has 0. */
  lengths(position: number): number[];
}

/** No more rows than these decide what a column is for. */
export const SAMPLE_ROWS = 1000;

/** What pandas, R and Spark call an index that had no name. */
const UNNAMED = /^(?:unnamed: ?0(?:\.\d+)?|\.\.\.1|_c0|__index_level_\d+__|__null_dask_index__)$/i;
const IDENTIFIER =
  /^(?:id|id_ref|name|(?:.*[\s_.-])id|row\.?names?|(?:sample|subject|patient|row|case)[\s_.-]?(?:id|no\.?|number))$/i;
const CAMEL_IDENTIFIER = /[a-z]I[dD]$/;
const COUNTER = /^(?:index|idx|row|no\.?|nr\.?|#|x|obs|sample|subject)$/i;
const DATE = /^(?:.*[\s_.-])?(?:date|datetime|timestamp)$/i;

export function isUnnamed(name: string): boolean {
  return name === '' || UNNAMED.test(name);
}

export function countsUp(cells: string[]): boolean {
  return cells.length > 1 && cells.every((cell, i) => /^\d{1,15}$/.test(cell) && Number(cell) === Number(cells[0]) + i);
}

function isIdentifier({ names, cells }: TableHead, position: number): boolean {
  const name = names?.[position];
  if (!names || name === undefined) return false;
  // Each level of an index that has no name stands under an empty cell, before the first that is filled.
  if (name === '') return position === 0 || position < names.findIndex(Boolean);
  if (DATE.test(name) || UNNAMED.test(name)) return true;
  if (IDENTIFIER.test(name) || CAMEL_IDENTIFIER.test(name)) {
    return !cells(position).some((cell) => /^-|[.,]\d*[1-9]|\de-/.test(cell));
  }
  // R renames an unnamed index X. A lower-case x is a coordinate.
  if (!COUNTER.test(name) || name === 'x') return false;
  return (name !== 'X' || cells(position).length > 9) && countsUp(cells(position));
}

export function rolesOf(head: TableHead, idsAreData = false): Role[] {
  const annotations = new Set(standardOf(head.names)?.annotations);
  return head.kinds.map((kind, position) => {
    if (annotations.has(position)) return 'annotation';
    if (kind !== 'number' && kind !== 'flag' && kind !== 'category') return kind;
    const named = !(idsAreData && head.names?.[position]) && isIdentifier(head, position);
    return head.indexes?.includes(position) || named ? 'identifier' : kind;
  });
}

/** Durations and lists are often distinct, but name nothing. */
function namesRows(cells: string[]): boolean {
  return new Set(cells).size === cells.length && !/^(?:-?\d+ days? [+\d]|\[.*\]$)/.test(cells[0] ?? '');
}

/** A standard table's own names make the best labels, then an index, distinct texts, identifiers and any text. */
export function chooseLabel(head: TableHead, roles: Role[], unused: number[]): number | undefined {
  const { names, indexes, cells } = head;
  const standard = standardOf(names)?.label;
  if (standard !== undefined && unused.includes(standard)) return standard;
  const fit = unused.filter((j) => roles[j] === 'text' || roles[j] === 'identifier');
  if (fit.length < 2) return fit[0];
  const index = fit.find((j) => indexes?.includes(j) && !(isUnnamed(names?.[j] ?? '') && countsUp(cells(j))));
  if (index !== undefined) return index;
  const identifier = fit.find((j) => roles[j] === 'identifier');
  if (identifier === 0 && !countsUp(cells(0))) return 0;
  return fit.find((j) => roles[j] === 'text' && namesRows(cells(j))) ?? identifier ?? fit[0];
}
