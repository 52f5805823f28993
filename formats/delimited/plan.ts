/** What becomes of each column: it goes into the matrix, labels the rows, or is left out with a notice. */
import { InputError } from '../../base/errors.ts';
import { IGNORED, LABEL, VACANT } from '../../kernels/decoding/text.ts';
import { selectColumns } from '../columns.ts';
import type { ReadOptions } from '../dataset.ts';
import { quote } from '../text/faults.ts';
import { isMissing, splitUnit } from '../text/numbers.ts';
import { holdsValues, isFlag, isNearlyNumeric, kindOf } from './cells.ts';
import type { Layout } from './layout.ts';

const UNNAMED = /^(?:unnamed: ?0(?:\.\d+)?|\.\.\.1|_c0)$/i;
const IDENTIFIER =
  /^(?:id|name|(?:.*[\s_.-])id|row\.?names?|(?:sample|subject|patient|row|case)[\s_.-]?(?:id|no\.?|number))$/i;
const CAMEL_IDENTIFIER = /[a-z]I[dD]$/;
const COUNTER = /^(?:index|idx|row|no\.?|nr\.?|#|x|obs|sample|subject)$/i;
const DATE = /^(?:.*[\s_.-])?(?:date|datetime|timestamp)$/i;

type Kind = 'number' | 'flag' | 'text' | 'identifier' | 'empty';

interface Column {
  position: number;
  kind: Kind;
  /** Its first cells that are not missing. */
  cells: string[];
  /** What its numbers carry, such as `%`. */
  unit?: string;
}

export interface Plan {
  /** For each cell of a row: its column in the matrix, LABEL, IGNORED, or VACANT while no value is seen in it. */
  targets: Int32Array;
  /** The columns of the matrix. */
  kept: Column[];
  /** The number of cells before the empty, unnamed columns that end a row. */
  leastWidth: number;
  /** The position of the cell that labels a row. */
  label?: number;
  notices: string[];
}

/** How a message calls a column. Positions count from 0, as in `--columns`. */
export function columnTitle({ names }: Layout, position: number): string {
  return names?.[position] ? quote(names[position]) : `${position} (counting from 0)`;
}

function countsUp(cells: string[]): boolean {
  return cells.length > 1 && cells.every((cell, i) => /^\d{1,15}$/.test(cell) && Number(cell) === Number(cells[0]) + i);
}

function isIdentifier(names: string[] | undefined, position: number, cells: string[]): boolean {
  const name = names?.[position];
  if (!names || name === undefined) return false;
  // Each level of an index that has no name stands under an empty cell, before the first that is filled.
  if (name === '') return position === 0 || position < names.findIndex(Boolean);
  if (DATE.test(name) || UNNAMED.test(name)) return true;
  if (IDENTIFIER.test(name) || CAMEL_IDENTIFIER.test(name)) {
    return !cells.some((cell) => /^-|[.,]\d*[1-9]|\de-/.test(cell));
  }
  // R renames an unnamed index X. A lower-case x is a coordinate.
  return COUNTER.test(name) && name !== 'x' && (name !== 'X' || cells.length > 9) && countsUp(cells);
}

function classify(names: string[] | undefined, position: number, cells: string[]): Column {
  if (cells.length === 0) return { position, cells, kind: 'empty' };
  if (!holdsValues(cells.map(kindOf))) {
    const numeric = cells.filter((cell) => isNearlyNumeric(cell) || kindOf(cell) === 'value');
    return { position, cells, kind: numeric.length > 0.9 * cells.length ? 'number' : 'text' };
  }
  if (isIdentifier(names, position, cells)) return { position, cells, kind: 'identifier' };
  if (2 * cells.filter(isFlag).length > cells.length) return { position, cells, kind: 'flag' };
  const units = cells.flatMap((cell) => (/^[\d.+-]*$/.test(cell) ? [] : (splitUnit(cell)?.unit ?? [])));
  return { position, cells, kind: 'number', unit: 2 * units.length > cells.length ? units[0] : undefined };
}

/** Distinct names make the best labels, then identifiers, then any text. */
function chooseLabel(columns: Column[]): Column | undefined {
  const distinct = ({ kind, cells }: Column): boolean => kind === 'text' && new Set(cells).size === cells.length;
  const identifier = columns.find(({ kind }) => kind === 'identifier');
  if (identifier && !countsUp(identifier.cells) && identifier === columns[0]) return identifier;
  return columns.find(distinct) ?? identifier ?? columns.find(({ kind }) => kind === 'text');
}

const REASONS: Record<Kind, string> = {
  text: 'text',
  flag: 'true or false; --columns reads it as 1 or 0',
  identifier: 'an index or a date; --columns reads it as data',
  empty: 'no values',
  number: '',
};

function describe(layout: Layout, kept: Column[], leftOut: Column[], label: Column | undefined): string[] {
  const title = ({ position }: Column): string => columnTitle(layout, position);
  const first = label?.position === 0 && !layout.names?.[0];
  const subject = first ? 'The first column' : label && `Column ${title(label)}`;
  const notices = subject ? [`${subject} labels the rows and is left out of the matrix.`] : [];
  for (const [kind, reason] of Object.entries(REASONS)) {
    const group = leftOut.filter((column) => column.kind === kind && column !== label);
    if (group.length > 0) notices.push(`Left out (${reason}): column ${group.map(title).join(', ')}.`);
  }
  for (const unit of new Set(kept.flatMap((column) => column.unit ?? []))) {
    const group = kept.filter((column) => column.unit === unit);
    notices.push(`Read as plain numbers, without the unit ${unit}: column ${group.map(title).join(', ')}.`);
  }
  return notices;
}

function classifyAll({ names, width, sample }: Layout, late?: Map<number, string[]>): Column[] {
  const rows = sample.filter(({ cells }) => cells.length === width);
  return Array.from({ length: width }, (_, j) => {
    const cells = late?.get(j) ?? rows.map((row) => row.cells[j]).filter((cell) => !isMissing(cell));
    return classify(names, j, cells);
  });
}

function indexNotices(layout: Layout, { position, cells }: Column): string[] {
  if (position > 0 || cells.length < 3 || !countsUp(cells)) return [];
  return [
    `Column ${columnTitle(layout, 0)} counts up by one and is read as data. If it is an index, give --exclude 0.`,
  ];
}

/** `late` has the first cells of the columns that are empty in the layout's sample but not further down. */
export function planColumns(file: string, layout: Layout, options: ReadOptions, late?: Map<number, string[]>): Plan {
  const { names, width } = layout;
  const columns = classifyAll(layout, late);
  const selected = selectColumns(names, width, options).map((position) => columns[position]);
  const explicit = Boolean(options.columns?.length);
  const leastWidth = columns.findLastIndex(({ kind, position }) => kind !== 'empty' || names?.[position]) + 1;
  const isPadding = ({ position }: Column): boolean => position >= leastWidth;
  const wanted = selected.some(({ kind }) => kind === 'number') ? 'number' : 'flag';
  const kept = selected.filter((column) => (explicit ? !isPadding(column) : column.kind === wanted));
  if (kept.length === 0) {
    const remedy = 'Choose some with --columns, or check --separator.';
    throw new InputError(`${file} has no column of numbers left to read. ${remedy}`);
  }

  const targets = new Int32Array(width).fill(IGNORED);
  for (const { kind, position } of selected) if (kind === 'empty') targets[position] = VACANT;
  for (const [target, { position }] of kept.entries()) targets[position] = target;
  const excluded = new Set(options.exclude?.length ? selectColumns(names, width, { columns: options.exclude }) : []);
  const others = columns.filter(({ position }) => targets[position] < 0 && !excluded.has(position));
  const label = chooseLabel(others);
  if (label) targets[label.position] = LABEL;
  const leftOut = explicit ? [] : others.filter((column) => !isPadding(column));
  const notices = [...describe(layout, kept, leftOut, label), ...(explicit ? [] : indexNotices(layout, kept[0]))];
  return { targets, kept, leastWidth, label: label?.position, notices };
}
