/** The separator and the decimal mark, from a file's first records. */
import { InputError } from '../../base/errors.ts';
import type { TextFile } from '../text/encoding.ts';
import { LineFault, quote } from '../text/faults.ts';
import { Lines, skipLines } from '../text/lines.ts';
import { COMMA, looksNumeric, type NumberStyle, POINT, parseNumber, splitUnit } from '../text/numbers.ts';
import type { TextOptions } from '../text/options.ts';
import { isVector } from './cells.ts';
import { afterGeoPreamble } from './preamble.ts';
import { BLANKS, readRecord, type TextRecord } from './records.ts';

/** The earlier wins a tie. */
const SEPARATORS = new Map([
  ['tab', '\t'],
  ['semicolon', ';'],
  ['comma', ','],
  ['pipe', '|'],
  ['::', '::'],
  ['space', BLANKS],
]);

/** Of a wide record, only so many cells are examined. */
const TRIED_CELLS = 1000;

export interface Dialect {
  separator: string;
  /** After any lines that `--skip` passes over, and after GEO's preamble or a `sep=` line. */
  start: number;
}

export function separatorName(separator: string): string {
  return [...SEPARATORS].find(([, known]) => known === separator)?.[0] ?? separator;
}

function chosenSeparator(option: string): string {
  const separator = SEPARATORS.get(option.toLowerCase()) ?? (option === '\\t' ? '\t' : option);
  if (/^([^\w"#.+\-\r\n\x80-\uffff])\1?$/.test(separator) && !/\s\s/.test(separator)) return separator;
  const allowed = `${[...SEPARATORS.keys()].join(', ')}, or a punctuation mark that numbers do not use`;
  throw new InputError(`--separator ${quote(option)} cannot be used. Choose from ${allowed}.`);
}

/** The end of the lines that separators are tried on. It is the same for all, so that their merits compare. */
function endOfTrial(lines: Lines): number {
  const limit = lines.position + (1 << 22);
  for (let count = 0, size = 0; !lines.done && count < 400 && (size < 1 << 16 || count < 4); ) {
    const line = lines.next();
    if (lines.position < limit && (line === '' || line.startsWith('#'))) continue;
    size += line.length;
    count++;
  }
  return Math.min(lines.position, lines.file.size);
}

/** How many characters of numbers a separator uncovers, in the records of the width that gives most. */
function merit(lines: Lines, separator: string): number {
  const byWidth = new Map<number, number>();
  try {
    while (!lines.done) {
      const cells = readRecord(lines, separator, TRIED_CELLS).slice(0, TRIED_CELLS);
      if (cells.length < 2 || /^#(\s|$)/.test(cells[0])) continue;
      const numeric = cells.filter((cell) => looksNumeric(cell) || isVector(cell));
      byWidth.set(cells.length, (byWidth.get(cells.length) ?? 0) + numeric.join('').length);
    }
  } catch (error) {
    if (!(error instanceof LineFault)) throw error;
  }
  // Spaces also stand between the words and numbers of a label, so they must do far better than a rival.
  return Math.max(0, ...byWidth.values()) / (separator === BLANKS ? 2 : 1);
}

/** Finds how a table that has some numbers is divided into cells. */
export function detectDialect(file: TextFile, options: TextOptions): Dialect {
  const skipped = skipLines(file, options.skip);
  let start = afterGeoPreamble(file, skipped) ?? skipped;
  const lines = new Lines(file, start);
  const hint = lines.done ? undefined : /^"?sep=(.)"?[,;\t]*$/i.exec(lines.next())?.[1];
  if (hint) start = lines.position;
  const chosen = options.separator ?? hint;
  if (chosen !== undefined) return { separator: chosenSeparator(chosen), start };
  lines.rewind(start);
  const end = endOfTrial(lines);
  let best = { separator: ',', merit: 0 };
  for (const separator of SEPARATORS.values()) {
    const trial = { separator, merit: merit(new Lines(file, start, end), separator) };
    if (trial.merit > best.merit) best = trial;
  }
  return { separator: best.separator, start };
}

function chosenStyle(option: string): NumberStyle {
  if (option === '.' || option === 'point') return POINT;
  if (option === ',' || option === 'comma') return COMMA;
  throw new InputError(`--decimal ${quote(option)} cannot be used. Choose point or comma.`);
}

/** Counts the cells that only one decimal mark explains, and finds one, such as 1,234, that either does. */
function weighMarks(records: TextRecord[], columns: number[]) {
  const votes = { point: 0, comma: 0 };
  let doubtful: { position: number; digits: string } | undefined;
  for (const { position, cells } of records) {
    for (const column of columns) {
      const cell = cells[column] ?? '';
      if (!/[.,]/.test(cell)) continue;
      const digits = splitUnit(cell)?.digits ?? cell;
      const [point, comma] = [POINT, COMMA].map((style) => parseNumber(digits, style) !== undefined);
      if (point && comma) doubtful ??= { position, digits };
      else if (point || comma) votes[point ? 'point' : 'comma']++;
      if (Math.abs(votes.point - votes.comma) > 100) return { ...votes, doubtful };
    }
  }
  return { ...votes, doubtful };
}

/** No format writes both 850 and 12.500 for fractions: it either pads every number with zeros, or none. */
function hintsAtThousands(records: TextRecord[], columns: number[]): boolean {
  const holds = (j: number, pattern: RegExp): boolean => records.some(({ cells }) => pattern.test(cells[j] ?? ''));
  return columns.some((j) => holds(j, /\.\d\d0$/) && holds(j, /^-?[1-9]\d{0,2}$/));
}

/** The style of the numbers in the given columns. Where no cell settles it, the custom of the separator does. */
export function detectStyle(
  records: TextRecord[],
  columns: number[],
  separator: string,
  options: TextOptions,
): { style: NumberStyle; notice?: string } {
  if (options.decimal !== undefined) return { style: chosenStyle(options.decimal) };
  const { point, comma, doubtful } = weighMarks(records, columns);
  if (point + comma > 0) return { style: comma > point ? COMMA : POINT };
  const usual = separator === ';' ? COMMA : POINT;
  if (!doubtful) return { style: { ...usual, grouped: false } };
  const { position, digits } = doubtful;
  const fractional = digits.includes('.') && (separator === ',' || !hintsAtThousands(records, columns));
  if (usual === POINT && fractional) return { style: { ...POINT, grouped: false } };
  if (digits.includes(',') && ',;'.includes(separator)) {
    const other = usual === POINT ? 'comma' : 'point';
    const notice = `${quote(digits)} is read as ${parseNumber(digits, usual)}. If that is wrong, give --decimal ${other}.`;
    return { style: usual, notice };
  }
  const [asPoint, asComma] = [POINT, COMMA].map((style) => parseNumber(digits, style));
  throw new LineFault(
    position,
    `${quote(digits)} is ambiguous. Give --decimal point to read it as ${asPoint}, or --decimal comma for ${asComma}.`,
  );
}
