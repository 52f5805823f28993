/** What stands above a table's data: titles, the row that names the columns, and rows of units below that. */
import { LineFault, quote } from '../text/faults.ts';
import { isUnit, type NumberStyle } from '../text/numbers.ts';
import { countAxisRows } from './axis-rows.ts';
import type { Body, Row } from './body.ts';
import { type CellKind, isNearlyNumeric, kindOf } from './cells.ts';
import { separatorName } from './dialect.ts';
import { judgeFirstRow } from './numeric-header.ts';
import { BLANKS, excerpt, filledWidth } from './records.ts';

/** A file's first rows, without its comments. */
export interface Sample {
  rows: Row[];
  body: Body;
  separator: string;
  style: NumberStyle;
}

export interface Heading {
  names?: string[];
  /** The row that holds the names. */
  row?: Row;
  /** The index of the first row of data. */
  first: number;
  notices?: string[];
  /** Rows of numbers below the names that are headings too, of which `notices` tell. */
  axes?: Row[];
}

function count(row: Row, columns: number[], kind: CellKind): number {
  return columns.reduce((sum, column) => sum + Number(row.kinds[column] === kind), 0);
}

/** A row's cells as the names of the body's columns, if there are as many. R writes none above its row names. */
function alignNames(cells: string[], { width, rows, labelled }: Body): string[] | undefined {
  if (filledWidth(cells) > width) return undefined;
  if (rows.every((row) => filledWidth(row.cells) <= cells.length)) {
    return Array.from({ length: width }, (_, j) => cells[j] ?? '');
  }
  if (cells.length !== width - 1) return undefined;
  const index = rows.map((row) => row.cells[0]);
  const rowNames = labelled || (new Set(index).size === index.length && index.every((cell) => /^\d+$/.test(cell)));
  return rowNames ? ['', ...cells] : undefined;
}

/** Of the rows that have text above most columns of numbers, the last with the most distinct words. */
function findHeader(above: Row[], body: Body): { row: Row; names: string[] } | undefined {
  const { columns } = body;
  let best: { row: Row; names: string[]; merit: number } | undefined;
  for (const row of above) {
    const names = alignNames(row.cells, body);
    const words = new Set(row.cells.filter((_, j) => row.kinds[j] === 'text'));
    const texts = columns.map((j) => names?.[j] ?? '').filter((name) => words.has(name));
    // An empty corner stands above an index.
    const unnamed = Number(columns[0] === 0 && row.cells[0] === '');
    if (!names || 2 * texts.length <= columns.length - unnamed) continue;
    const mostlyUnits = (): boolean => 2 * texts.filter(isUnit).length >= texts.length;
    if (best && (columns.length === 1 || mostlyUnits() || texts.some(isNearlyNumeric))) continue;
    if (!best || words.size >= best.merit) best = { row, names, merit: words.size };
  }
  return best;
}

/** NumPy writes its header as a comment. */
export function namesInComment({ cells }: Row, body: Body): string[] | undefined {
  const first = cells[0].replace(/^#+\s*/, '');
  const names = first === '' && cells.length > body.width ? cells.slice(1) : [first || '#', ...cells.slice(1)];
  const fits = names.length === body.width && body.columns.every((j) => kindOf(names[j]) === 'text');
  return fits ? names : undefined;
}

/** The number of rows in a line such as `1000 300`, which C programs and word2vec write above a matrix. */
export function declaredRows({ cells }: Row, { width, columns }: Body): number | undefined {
  const [, rows, cols] = /^(\d+) (\d+)$/.exec(cells.slice(0, 3).join(' ')) ?? [];
  return width > 2 && Number(cols) === columns.length ? Number(rows) : undefined;
}

/** A row of numbers that has lost a separator is not a title. */
function isTitle(row: Row, body: Body): boolean {
  const { cells, kinds } = row;
  if (!kinds.includes('value')) return cells.every((cell, j) => cell === '' || kinds[j] === 'text');
  if (declaredRows(row, body) !== undefined) return true;
  const worded = body.columns.some((j) => kinds[j] === 'text' && !/^[-+.]?\d/.test(cells[j]));
  return cells.length !== body.width && worded;
}

/** Units, descriptions or a rule below the header. A lone bad cell is not taken for one. */
function isSubheading(row: Row, { columns }: Body): boolean {
  if (row.kinds.includes('value')) return false;
  if (/^[-=+:| ]{3,}$/.test(row.cells[0])) return true;
  const texts = columns.map((j) => row.cells[j]).filter((_, i) => row.kinds[columns[i]] === 'text');
  if (texts.some(isNearlyNumeric)) return false;
  return texts.length > 1 || (texts.length === 1 && isUnit(texts[0]));
}

function ambiguousHeader(row: Row, { body, separator }: Sample): LineFault {
  const text = body.columns.find((j) => row.kinds[j] === 'text');
  const problem =
    text === undefined
      ? `${quote(excerpt(row.cells, separator))} could be a row of data or the names of the columns.`
      : `${quote(row.cells[text])} in cell ${text + 1} is not a number, though others in this first row are.`;
  const ifData = text === undefined ? 'give --no-header' : 'correct the cell';
  return new LineFault(row.position, `${problem} If the row is a header, give --header; if it is data, ${ifData}.`);
}

function misfitHeader(row: Row, { body, separator }: Sample): LineFault {
  const widths = `the header has ${row.cells.length} cells and the rows below have ${body.width}`;
  const remedy = 'Correct it, give --separator, or pass over it with --skip.';
  return new LineFault(row.position, `${widths}, with the separator ${separatorName(separator)}. ${remedy}`);
}

/** One name above `1,5` may head one column with a decimal comma, or be a title above two. */
function checkTitle(title: Row, sample: Sample): void {
  const { body, separator } = sample;
  if (title.cells.length === body.width || title.kinds.includes('value') || separator === BLANKS) return;
  if (filledWidth(title.cells) > 1) throw misfitHeader(title, sample);
  if (separator !== ',' || body.width !== 2 || !body.rows.every(({ cells }) => /^-?\d+,\d+$/.test(cells.join()))) {
    return;
  }
  const [{ position, cells }] = body.rows;
  const remedy = 'Give --separator semicolon to read one number with a decimal comma, or --skip to read two.';
  throw new LineFault(position, `${quote(cells.join())} is ambiguous below a single name. ${remedy}`);
}

/** Below several levels of names, pandas gives the name of the index a row of its own. */
function namesIndex(rows: Row[], at: number): boolean {
  const isLevel = ({ cells }: Row): boolean => cells.length === rows[at].cells.length && cells.at(-1) !== '';
  return (
    at > 1 &&
    at < rows.length &&
    filledWidth(rows[at].cells) === 1 &&
    rows[0].cells[0] === '' &&
    rows.slice(0, at).every(isLevel)
  );
}

/** Passes over further rows of headings that are numbers. */
function withAxisRows(heading: Heading & { names: string[] }, { rows, body, separator, style }: Sample): Heading {
  const { names, first, notices = [] } = heading;
  const { count, suspect } = countAxisRows(names, rows.slice(first), body, style);
  const axes = rows.slice(first, first + count);
  const start = (row: Row): string => quote(excerpt(row.cells, separator));
  const remedy = 'give --header, and pass over the lines above it with --skip.';
  const told = axes.map(
    (row) => `The row ${start(row)} is a second heading row, and is left out. To name the columns by it, ${remedy}`,
  );
  if (suspect)
    told.push(`The row ${start(rows[first + count])} is read as data. If it is a second heading row, ${remedy}`);
  return { ...heading, first: first + count, axes, notices: [...notices, ...told] };
}

/** The heading of a table that has a row of words above its numbers. */
function wordedHeading(sample: Sample): Heading | undefined {
  const { rows, body } = sample;
  const { width, columns } = body;
  const isSolid = (row: Row): boolean => row.cells.length >= width && 2 * count(row, columns, 'value') > columns.length;
  const named = findHeader(rows.slice(0, rows.indexOf(rows.find(isSolid) ?? body.rows[0]) + 1), body);
  if (!named) return undefined;
  let first = rows.indexOf(named.row) + 1;
  while (first < rows.length && isSubheading(rows[first], body)) first++;
  return withAxisRows({ ...named, first: namesIndex(rows, first) ? first + 1 : first }, sample);
}

/** The heading of a table whose first row, titles aside, holds numbers. */
function numericHeading(sample: Sample, header?: true): Heading {
  const { rows, body, separator, style } = sample;
  const first = rows.findIndex((row) => !isTitle(row, body));
  const [title, row] = [rows[first - 1], rows[first]];
  const names = alignNames(row.cells, body);
  const { count: further } = countAxisRows(names ?? [], rows.slice(first + 1), body, style);
  const headings = rows.slice(first, first + 1 + further);
  const below = body.rows.filter((other) => !headings.includes(other)).map(({ cells }) => cells);
  const verdict = header ? 'header' : names ? judgeFirstRow(names, below, body.columns, style) : 'data';
  if (verdict === 'ambiguous') throw ambiguousHeader(row, sample);
  const start = quote(excerpt(row.cells, separator));
  if (verdict === 'header') {
    if (!names) throw misfitHeader(row, sample);
    const notice = `The row ${start} is read as the names of the columns. If it is data, give --no-header.`;
    return withAxisRows({ names, row, first: first + 1, notices: header ? [] : [notice] }, sample);
  }
  if (title) checkTitle(title, sample);
  const notice = `The row ${start} is read as data. If it names the columns, give --header.`;
  return { first, notices: verdict === 'suspect' ? [notice] : [] };
}

export function findHeading(sample: Sample, header?: boolean): Heading {
  return header === false ? { first: 0 } : (wordedHeading(sample) ?? numericHeading(sample, header));
}
