/**
 * The one policy for tables of every format: each column goes into the matrix, labels the rows, or is left out with a
 * notice. A reader says what its columns hold, and carries out the plan.
 */
import { abridged, InputError } from '../../base/errors.ts';
import { listNames, noticesOnRanges, selectColumns } from '../columns.ts';
import type { ReadOptions } from '../dataset.ts';
import { quote } from '../text/faults.ts';
import { chooseLabel, countsUp, isUnnamed, type Role, rolesOf, type TableHead } from './roles.ts';
import { standardOf } from './standards.ts';

/** Columns by their positions in the file. */
export interface TablePlan {
  /** Those of the matrix, in its order. */
  kept: number[];
  label?: number;
  /** The others that have one value in a row, for `--where` and `--color-by`. */
  annotations: number[];
  /** Those that were left out only because they have no values. */
  empty: number[];
  notices: string[];
}

const MAX_LISTED = 50;

const REASONS: [Role, string][] = [
  ['text', 'text or times'],
  ['flag', 'true or false; --columns reads it as 1 or 0'],
  ['identifier', 'an index or a date; --columns reads it as data'],
  ['category', 'categories; --columns reads it as data'],
  ['list', 'lists that are short, uneven or mostly empty'],
  ['other', 'neither numbers nor text'],
];

export function isWide(role: Role): boolean {
  return role === 'list' || role === 'features';
}

/** How a message calls a column. Positions count from 0, as in `--columns`. */
export function columnTitle({ names }: Pick<TableHead, 'names'>, position: number): string {
  return names?.[position] ? quote(names[position]) : `${position} (counting from 0)`;
}

function titles(head: TableHead, positions: number[]): string {
  return abridged(positions, MAX_LISTED, (position) => columnTitle(head, position));
}

function leftOutNotices(head: TableHead, reason: string, positions: number[]): string[] {
  return positions.length > 0 ? [`Left out (${reason}): column ${titles(head, positions)}.`] : [];
}

/** How the notice about empty columns starts. */
export const EMPTY_NOTICE = 'Left out (no values)';

/** Beside a table of numbers, a list that is short, uneven or mostly empty is something else, such as tags. */
function isMatrixByItself(head: TableHead, position: number, numbers: number): boolean {
  const lengths = numbers > 0 ? head.lengths(position) : [];
  const filled = lengths.filter((length) => length > 0);
  if (lengths.length === 0) return true;
  if (2 * filled.length <= lengths.length) return false;
  return numbers === 1 || (filled[0] > numbers && filled.every((length) => length === filled[0]));
}

/** A list is the matrix by itself, since what stands beside it is usually a target. Else numbers are, or else flags. */
function defaultColumns(head: TableHead, roles: Role[], selected: number[]): number[] {
  const having = (role: Role): number[] => selected.filter((j) => roles[j] === role);
  const numbers = having('number');
  const lists = having('list').filter((j) => isMatrixByItself(head, j, numbers.length));
  const wide = [...having('features'), ...lists];
  if (wide.length > 1) {
    const remedy = 'Choose one or several with --columns.';
    throw new InputError(`${head.file} has several list or vector columns: ${titles(head, wide)}. ${remedy}`);
  }
  return [wide, numbers].find((group) => group.length > 0) ?? having('flag');
}

function labelNotices({ names }: TableHead, label: number | undefined): string[] {
  if (label === undefined) return [];
  const named = names && (isUnnamed(names[label]) ? 'The index' : `Column ${quote(names[label])}`);
  const subject = named ?? (label === 0 ? 'The first column' : `Column ${label} (counting from 0)`);
  return [`${subject} labels the rows and is left out of the matrix.`];
}

function defaultNotices(head: TableHead, roles: Role[], kept: number[], leftOut: number[]): string[] {
  const having = (role: Role): number[] => leftOut.filter((j) => roles[j] === role);
  const notices = [
    ...leftOutNotices(head, `${standardOf(head.names)?.title}; --columns reads it as data`, having('annotation')),
    ...REASONS.flatMap(([role, reason]) => leftOutNotices(head, reason, having(role))),
    ...leftOutNotices(head, 'no values', having('empty')),
  ];
  const displaced = having('number');
  if (displaced.length > 0) {
    const read = `Read ${titles(head, kept)} as the matrix`;
    notices.push(`${read}, and left out ${titles(head, displaced)}. --columns takes any mix.`);
  }
  const first = kept[0] === 0 && roles[0] === 'number' ? head.cells(0) : [];
  if (first.length > 2 && countsUp(first)) {
    const remedy = 'If it is an index, give --exclude 0.';
    notices.push(`Column ${columnTitle(head, 0)} counts up by one and is read as data. ${remedy}`);
  }
  return notices;
}

export function planTable(head: TableHead, options: ReadOptions): TablePlan {
  const { file, names, kinds } = head;
  const roles = rolesOf(head, options.idsAreData);
  const selected = selectColumns(names, kinds.length, options).filter((j) => roles[j] !== 'padding');
  const explicit = Boolean(options.columns?.length);
  const kept = explicit ? selected : defaultColumns(head, roles, selected);
  if (kept.length === 0) {
    const among = names ? ` among ${listNames(names)}` : '';
    const remedy = 'Choose some with --columns, or check how the file was written.';
    throw new InputError(`${file} has no column of numbers left to read${among}. ${remedy}`);
  }

  const taken = new Set(kept);
  const excluded = new Set(
    options.exclude?.length ? selectColumns(names, kinds.length, { columns: options.exclude }) : [],
  );
  const others = [...kinds.keys()].filter((j) => !taken.has(j));
  const unused = others.filter((j) => !excluded.has(j));
  const label = chooseLabel(head, roles, unused);
  const leftOut = explicit ? [] : unused.filter((j) => j !== label);
  return {
    kept,
    label,
    annotations: others.filter((j) => j !== label && /^(?:number|flag|text|category)$/.test(kinds[j])),
    empty: leftOut.filter((j) => roles[j] === 'empty'),
    notices: [
      ...labelNotices(head, label),
      ...(explicit ? [] : defaultNotices(head, roles, kept, leftOut)),
      ...noticesOnRanges(names, options),
    ],
  };
}

/** The names of the matrix's columns, given each kept column's width. The items of a lone list have none. */
export function matrixNames({ names, kinds }: TableHead, kept: number[], widths: number[]): string[] | undefined {
  if (kept.length === 1 && isWide(kinds[kept[0]])) return undefined;
  return kept.flatMap((position, at) => {
    const name = names?.[position] ?? String(position);
    return isWide(kinds[position]) ? Array.from({ length: widths[at] }, (_, item) => `${name}[${item}]`) : name;
  });
}

/** The names of the columns of the matrix and of the empty ones, in the file's order. None unless some are empty. */
export function namesWithEmpty({ names }: TableHead, { kept, empty }: TablePlan): string[] {
  return names && empty.length > 0 ? [...kept, ...empty].sort((a, b) => a - b).map((j) => names[j]) : [];
}
