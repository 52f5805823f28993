/** Where the table lies in a file: what is above it, which row names its columns, and where its rows start. */
import { InputError } from '../../comm/errors.ts';
import type { TextFile } from '../text/encoding.ts';
import { LineFault, lineAt, quote } from '../text/faults.ts';
import { Lines } from '../text/lines.ts';
import { isUnit, type NumberStyle } from '../text/numbers.ts';
import type { TextOptions } from '../text/options.ts';
import { type CellKind, holdsValues, isComment, kindOf, type RowShape } from './cells.ts';
import { detectDialect, detectStyle, separatorName } from './dialect.ts';
import { judgeFirstRow } from './numeric-header.ts';
import { BLANKS, sampleRecords, type TextRecord } from './records.ts';

const SAMPLE_SIZE = 1 << 17;

export interface Layout extends RowShape {
  separator: string;
  style: NumberStyle;
  /** One for each cell of a row. A column of row names may have an empty one. */
  names?: string[];
  /** The position of the first row. */
  start: number;
  /** The first rows. */
  sample: TextRecord[];
  notices: string[];
}

interface Row extends TextRecord {
  kinds: CellKind[];
}

/** The shape of most rows that hold numbers, and the columns in which they do. */
interface Body extends RowShape {
  rows: Row[];
  columns: number[];
}

function count(row: Row, columns: number[], kind: CellKind): number {
  return columns.reduce((sum, column) => sum + Number(row.kinds[column] === kind), 0);
}

/** The number of cells up to the last that is filled. */
function filledWidth(cells: string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}

function findBody(rows: Row[]): Body | undefined {
  const numeric = rows.filter(({ kinds }) => kinds.includes('value'));
  const plain = numeric.filter(({ cells }) => !isComment(cells));
  const candidates = plain.length > 0 ? plain : numeric.filter(({ cells }) => /^#\S/.test(cells[0]));
  if (candidates.length === 0) return undefined;
  const weights = new Map<number, number>();
  for (const { kinds } of candidates) {
    weights.set(kinds.length, (weights.get(kinds.length) ?? 0) + kinds.filter((kind) => kind === 'value').length);
  }
  // A header that is too wide or narrow for some rows is the better witness, and those rows are the faulty ones.
  const above = rows[rows.indexOf(candidates[0]) - 1]?.cells.length;
  const [commonest] = [...weights].reduce((a, b) => (b[1] > a[1] ? b : a));
  const width = above === candidates[0].cells.length && candidates.length < 4 ? above : commonest;
  const body = candidates.filter(({ cells }) => cells.length === width);
  const columns = [...Array(width).keys()].filter((j) => holdsValues(body.map(({ kinds }) => kinds[j])));
  return { width, labelled: columns[0] !== 0, rows: body, columns };
}

/** A row's cells as the names of the body's columns, if there are as many. R writes none above its row names. */
function alignNames(cells: string[], { width, rows, labelled }: Body): string[] | undefined {
  const padded = (names: string[]): string[] => Array.from({ length: width }, (_, j) => names[j] ?? '');
  if (filledWidth(cells) > width) return undefined;
  if (rows.every((row) => filledWidth(row.cells) <= cells.length)) return padded(cells);
  if (cells.length !== width - 1) return undefined;
  const index = rows.map((row) => row.cells[0]);
  const rowNames = labelled || (new Set(index).size === index.length && index.every((cell) => /^\d+$/.test(cell)));
  return rowNames ? ['', ...cells] : undefined;
}

/** Of the rows that have text above most columns of numbers, the one with the most distinct names. */
function findHeader(above: Row[], body: Body): { row: Row; names: string[] } | undefined {
  const { columns } = body;
  let best: { row: Row; names: string[]; merit: number } | undefined;
  for (const row of above) {
    const names = alignNames(row.cells, body);
    const texts = columns.map((j) => names?.[j] ?? '').filter((name) => kindOf(name) === 'text');
    if (!names || 2 * texts.length <= columns.length) continue;
    if (best && (columns.length === 1 || 2 * texts.filter(isUnit).length >= texts.length)) continue;
    const merit = new Set(names.filter((name) => name !== '')).size;
    if (!best || merit >= best.merit) best = { row, names, merit };
  }
  return best;
}

/** NumPy writes its header as a comment. */
function namesInComment({ cells }: Row, body: Body): string[] | undefined {
  const first = cells[0].replace(/^#+\s*/, '');
  const names = first === '' && cells.length > body.width ? cells.slice(1) : [first || '#', ...cells.slice(1)];
  const fits = names.length === body.width && body.columns.every((j) => kindOf(names[j]) === 'text');
  return fits ? names : undefined;
}

function isTitle(row: Row, { width, columns }: Body): boolean {
  const { cells, kinds } = row;
  if (kinds.includes('value')) return cells.length !== width && count(row, columns, 'text') > 0;
  return cells.every((cell, j) => cell === '' || kinds[j] === 'text');
}

/** Units, descriptions or a rule below the header. A lone bad cell is not taken for one. */
function isSubheading(row: Row, { columns }: Body): boolean {
  if (row.kinds.includes('value')) return false;
  const texts = columns.filter((j) => row.kinds[j] === 'text');
  return texts.length > 1 || (texts.length === 1 && isUnit(row.cells[texts[0]]));
}

function noNumbers(file: TextFile, rows: Row[], separator: string): InputError {
  if (rows.length === 0) return new InputError(`${file.name} is empty. A matrix needs at least one row of numbers.`);
  const start = quote(rows[0].cells.slice(0, 60).join(separator));
  const remedy = 'Check the file, or give --separator or --skip.';
  return new InputError(`${file.name} has no rows of numbers near its top; it starts with ${start}. ${remedy}`);
}

function ambiguousHeader(row: Row, { columns }: Body, separator: string): LineFault {
  const text = columns.find((j) => row.kinds[j] === 'text');
  const problem =
    text === undefined
      ? `${quote(row.cells.slice(0, 60).join(separator))} could be a row of data or the names of the columns.`
      : `${quote(row.cells[text])} in cell ${text + 1} is not a number, though others in this first row are.`;
  const ifData = text === undefined ? 'give --no-header' : 'correct the cell';
  return new LineFault(row.position, `${problem} If the row is a header, give --header; if it is data, ${ifData}.`);
}

function misfitHeader(row: Row, { width }: Body, separator: string): LineFault {
  const cause = `the header has ${row.cells.length} cells and the rows below have ${width}, with the separator ${separatorName(separator)}`;
  return new LineFault(row.position, `${cause}. Correct it, give --separator, or pass over it with --skip.`);
}

interface Heading {
  names?: string[];
  /** The row that holds the names. */
  row?: Row;
  /** The index of the first row of data. */
  first: number;
  notice?: string;
}

function findHeading(rows: Row[], body: Body, separator: string, style: NumberStyle, header?: boolean): Heading {
  if (header === false) return { first: 0 };
  const { width, columns } = body;
  const isSolid = (row: Row): boolean => row.cells.length >= width && 2 * count(row, columns, 'value') > columns.length;
  const above = rows.slice(0, rows.indexOf(rows.find(isSolid) ?? body.rows[0]) + 1);
  const named = findHeader(above, body);
  if (named) {
    const next = rows.indexOf(named.row) + 1;
    const first = rows.findIndex((row, index) => index >= next && !isSubheading(row, body));
    return { ...named, first: first < 0 ? rows.length : first };
  }

  const first = rows.findIndex((row) => !isTitle(row, body));
  const [title, row] = [rows[first - 1], rows[first]];
  const names = alignNames(row.cells, body);
  const below = body.rows.filter((other) => other !== row).map(({ cells }) => cells);
  const verdict = header ? 'header' : names ? judgeFirstRow(names, below, columns, style) : 'data';
  if (verdict === 'ambiguous') throw ambiguousHeader(row, body, separator);
  const start = quote(row.cells.slice(0, 60).join(separator));
  if (verdict === 'header') {
    if (!names) throw misfitHeader(row, body, separator);
    const notice = `The row ${start} is read as the names of the columns. If it is data, give --no-header.`;
    return { names, row, first: first + 1, notice: header ? undefined : notice };
  }
  const couldBeNames = title && title.cells.length !== width && !title.kinds.includes('value');
  if (couldBeNames && separator !== BLANKS && filledWidth(title.cells) > 1) throw misfitHeader(title, body, separator);
  const notice = `The row ${start} is read as data. If it names the columns, give --header.`;
  return { first, notice: verdict === 'suspect' ? notice : undefined };
}

function skippedNotice(file: TextFile, skipped: Row[], separator: string): string {
  const text = quote(skipped[0].cells.slice(0, filledWidth(skipped[0].cells)).join(separator));
  const others = skipped.length > 1 ? ` and ${skipped.length - 1} more above the data are` : ' is';
  return `Line ${lineAt(file, skipped[0].position)} (${text})${others} not part of the table and left out.`;
}

/** Every rank reads the same first records, and so comes to the same layout. */
export function detectLayout(file: TextFile, options: TextOptions): Layout {
  const { separator, start } = detectDialect(file, options);
  const records = sampleRecords(new Lines(file, start), separator, SAMPLE_SIZE);
  const all = records.map((record) => ({ ...record, kinds: record.cells.map(kindOf) }));
  const body = findBody(all);
  if (!body?.columns.length) throw noNumbers(file, all, separator);
  const { width, labelled } = body;
  const rows = all.filter(({ cells }) => !isComment(cells, body));
  const { style, notice } = detectStyle(body.rows, body.columns, separator, options);

  const heading = findHeading(rows, body, separator, style, options.header);
  const sample = rows.slice(heading.first);
  if (sample.length === 0) throw noNumbers(file, all, separator);
  const before = all[all.indexOf(sample[0]) - 1];
  const commented = before && !rows.includes(before) && options.header !== false;
  const names = heading.names ?? (commented ? namesInComment(before, body) : undefined);
  const skipped = rows.slice(0, heading.first).filter((row) => row !== heading.row);
  const notices = [skipped.length > 0 ? skippedNotice(file, skipped, separator) : undefined, heading.notice, notice];
  return {
    separator,
    style,
    width,
    labelled,
    names: names?.map((name) => name.normalize()),
    start: sample[0].position,
    sample,
    notices: notices.filter((text) => text !== undefined),
  };
}
