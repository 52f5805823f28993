/** The rows that hold numbers, among a file's first records. Titles and headers are judged against them. */
import { type CellKind, holdsValues, isComment, kindOf, type RowShape } from './cells.ts';
import { BLANKS, type TextRecord } from './records.ts';

export interface Row extends TextRecord {
  kinds: CellKind[];
}

/** The shape of most rows that hold numbers, and the columns in which they do. */
export interface Body extends RowShape {
  rows: Row[];
  columns: number[];
}

export function judged(record: TextRecord): Row {
  return { ...record, kinds: record.cells.map(kindOf) };
}

/** In aligned columns, a label such as New York has been split at its space. So has a token such as `. . .`. */
export function joinLabel(cells: string[], { width, labelled }: RowShape, separator: string): string[] {
  if (separator !== BLANKS || !labelled || cells.length <= width) return cells;
  const words = cells.slice(0, cells.length - width + 1);
  return words.every((word) => kindOf(word) === 'text' || /^[.?]+$/.test(word))
    ? [words.join(' '), ...cells.slice(words.length)]
    : cells;
}

function commonestWidth(rows: Row[]): number {
  const weights = new Map<number, number>();
  for (const { kinds } of rows) {
    weights.set(kinds.length, (weights.get(kinds.length) ?? 0) + kinds.filter((kind) => kind === 'value').length);
  }
  return [...weights].reduce((a, b) => (b[1] > a[1] ? b : a))[0];
}

/** The width of aligned rows whose labels have the fewest words. */
function narrowestWidth(rows: Row[], width: number): number {
  const words = ({ kinds }: Row): number => kinds.findIndex((kind) => kind !== 'text');
  const numbers = width - words(rows.find(({ cells }) => cells.length === width) as Row);
  const alike = rows.filter((row) => words(row) > 0 && row.cells.length - words(row) === numbers);
  return alike.reduce((least, { cells }) => Math.min(least, cells.length), width);
}

export function findBody(rows: Row[], separator: string): Body | undefined {
  const numeric = rows.filter(({ kinds }) => kinds.includes('value'));
  const plain = numeric.filter(({ cells }) => !isComment(cells));
  const candidates = plain.length > 0 ? plain : numeric.filter(({ cells }) => /^#\S/.test(cells[0]));
  if (candidates.length === 0) return undefined;
  // A header that is too wide or narrow for some rows is the better witness, and those rows are the faulty ones.
  const above = rows[rows.indexOf(candidates[0]) - 1]?.cells.length;
  const usual = above === candidates[0].cells.length && candidates.length < 4 ? above : commonestWidth(candidates);
  const width = separator === BLANKS ? narrowestWidth(candidates, usual) : usual;
  const body = candidates.filter(({ cells }) => cells.length === width);
  const columns = [...Array(width).keys()].filter((j) => holdsValues(body.map(({ kinds }) => kinds[j])));
  return { width, labelled: columns[0] !== 0, rows: body, columns };
}
