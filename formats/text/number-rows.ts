/** Lines of a few numbers with blanks between them, as Matrix Market and bag-of-words files have. */
import { kernels } from '../../kernels/index.ts';
import { LineFault, quote } from './faults.ts';
import type { Lines } from './lines.ts';
import { parsePlain } from './numbers.ts';

const BATCH = 1 << 13;
const POINT_AND_BLANKS = Uint8Array.of(0x2e, 0x20, 1);

export interface NumberRows {
  width: number;
  /** What a line holds, for messages: `a row, a column and a value`. */
  expected: string;
  /** Takes `count` rows, or those before the first that it refuses. */
  accept(values: Float64Array, count: number): { row: number; problem: string } | undefined;
}

export function wordsOf(line: string): string[] {
  return line.match(/\S+/g) ?? [];
}

/** The next line that is neither blank nor a comment. */
export function nextWords(lines: Lines): { position: number; words: string[] } | undefined {
  while (!lines.done) {
    const { position } = lines;
    const words = wordsOf(lines.next());
    if (words.length > 0 && !/^[%#]/.test(words[0])) return { position, words };
  }
  return undefined;
}

/** Parses the next line by the general rules, and returns the number of rows in it. */
function parseLine(lines: Lines, values: Float64Array, { width, expected }: NumberRows): number {
  const { position } = lines;
  const line = lines.next().trim();
  if (line === '' || /^[%#]/.test(line)) return 0;
  const numbers = wordsOf(line).map(parsePlain);
  if (numbers.length !== width || numbers.includes(undefined)) {
    const remedy = lines.terminator === '' ? 'The file seems to be cut short.' : 'Correct the line.';
    throw new LineFault(position, `expected ${expected}, but found ${quote(line)}. ${remedy}`);
  }
  values.set(numbers as number[]);
  return 1;
}

function positionOfRow(lines: Lines, start: number, row: number): number {
  lines.rewind(start);
  for (let passed = 0; passed < row; passed++) nextWords(lines);
  return nextWords(lines)?.position ?? start;
}

/** Consumes `lines`, and returns the number of rows in them. */
export function parseNumberRows(lines: Lines, rows: NumberRows): number {
  const { width } = rows;
  const values = new Float64Array(BATCH * width);
  const targets = Int32Array.from({ length: width }, (_, j) => j);
  const consumed = new Int32Array(1);
  let total = 0;
  while (!lines.done) {
    const start = lines.position;
    let count = kernels.parseRecords(values, consumed, lines.peek(), POINT_AND_BLANKS, targets, width);
    lines.position += consumed[0];
    if (consumed[0] === 0) count = parseLine(lines, values, rows);
    const refusal = rows.accept(values, count);
    if (refusal) throw new LineFault(positionOfRow(lines, start, refusal.row), refusal.problem);
    total += count;
  }
  return total;
}
