/** Where ratings or pairs lie in a delimited file. Ids may look like anything, so they tell little about a header. */
import { InputError } from '../../base/errors.ts';
import type { ReadOptions } from '../dataset.ts';
import { isComment, kindOf } from '../delimited/cells.ts';
import { detectDialect } from '../delimited/dialect.ts';
import { detectLayout, type Layout } from '../delimited/layout.ts';
import { BLANKS, sampleRecords, type TextRecord } from '../delimited/records.ts';
import type { TextFile } from '../text/encoding.ts';
import { LineFault } from '../text/faults.ts';
import { Lines } from '../text/lines.ts';
import { POINT } from '../text/numbers.ts';
import { chooseColumns, positionsByName } from './columns.ts';

const SAMPLE_SIZE = 1 << 13;
/** Those that are least likely to stand inside an id come first. */
const SEPARATORS = ['\t', '::', ';', ',', '|', BLANKS];

function firstRecords(file: TextFile, start: number, separator: string): TextRecord[] {
  const records = sampleRecords(new Lines(file, start), separator, SAMPLE_SIZE);
  const shape = { width: records.at(-1)?.cells.length ?? 0, labelled: true };
  return records.filter(({ cells }) => !isComment(cells, shape));
}

/** Whether a separator parts most lines into at least `width` cells. */
function divides(file: TextFile, start: number, separator: string, width: number): boolean {
  try {
    const records = firstRecords(file, start, separator);
    return 2 * records.filter(({ cells }) => cells.length >= width).length > records.length;
  } catch (error) {
    if (error instanceof LineFault) return false;
    throw error;
  }
}

/** The dialect of a matrix goes by its numbers. Here there may be few or none, so the number of cells decides. */
function firstRows(file: TextFile, options: ReadOptions, width: number): { separator: string; rows: TextRecord[] } {
  const { separator: known, start } = detectDialect(file, options);
  const candidates = options.separator === undefined ? [...(known === BLANKS ? [] : [known]), ...SEPARATORS] : [];
  const separator = candidates.find((candidate) => divides(file, start, candidate, width)) ?? known;
  const rows = firstRecords(file, start, separator);
  if (rows.length === 0) throw new InputError(`${file.name} has no rows. Check the file, or give a smaller --skip.`);
  return { separator, rows };
}

function choosesByName({ columns = [] }: ReadOptions): boolean {
  return columns.some((term) => !/^\d+(?:-\d*)?$/.test(term));
}

/** A first row that has a number for its rating is data, unless it is the 0, 1, 2 of a table without names. */
export function ratingsLayout(file: TextFile, options: ReadOptions): Layout {
  const { separator, rows } = firstRows(file, options, 3);
  const [{ cells }] = rows;
  const rating = choosesByName(options) ? '' : (cells[Number(options.columns?.[2] ?? 2)] ?? '');
  const isData = kindOf(rating) === 'value' && cells.length === rows.at(-1)?.cells.length && cells.join() !== '0,1,2';
  return detectLayout(
    file,
    { ...options, separator, header: options.header ?? (isData ? false : undefined) },
    SAMPLE_SIZE,
  );
}

/** Whether a first row has the usual names of both ids, or a name above a number where no id would be text. */
function isHeader(first: string[], second: string[] = []): boolean {
  const named = positionsByName(first).slice(0, 2);
  const headsNumber = (cell: string, j: number): boolean =>
    (j > 1 || named.includes(j)) && kindOf(cell) === 'text' && kindOf(second[j] ?? '') === 'value';
  return !named.includes(-1) || first.some(headsNumber);
}

export function pairsLayout(file: TextFile, options: ReadOptions): Layout {
  const { separator, rows } = firstRows(file, options, 2);
  const [{ cells }, below] = rows;
  const header = options.header ?? (choosesByName(options) || isHeader(cells, below?.cells));
  const sample = rows.slice(Number(header));
  if (sample.length === 0) throw new InputError(`${file.name} has no pairs below its header. Check the file.`);
  const names = header ? cells : undefined;
  return {
    separator,
    style: POINT,
    width: cells.length,
    labelled: true,
    names,
    start: sample[0].position,
    sample,
    notices: [],
  };
}

/** Whether a first row of text stands above a column of nothing but numbers. */
function headsNumbers([{ cells }, ...below]: TextRecord[]): boolean {
  const isNumeric = (j: number): boolean => below.every((row) => kindOf(row.cells[j] ?? '') === 'value');
  return below.length > 1 && cells.every((cell) => kindOf(cell) === 'text') && cells.some((_, j) => isNumeric(j));
}

/** Counts are laid out as ratings are, unless the table or `--columns` has none. */
export function countsLayout(file: TextFile, options: ReadOptions): Layout {
  const header = options.header ?? (headsNumbers(firstRows(file, options, 2).rows) || undefined);
  const pairs = pairsLayout(file, { ...options, header });
  const { positions } = chooseColumns(file.name, pairs.names, pairs.width, { options, rated: true, counted: true });
  return positions.length > 2 ? ratingsLayout(file, options) : pairs;
}
