/**
 * Kernels that parse runs of plain lines. `text` is whole lines, each ended by a CR or an LF. A kernel stops before
 * the first line that it does not recognise or has no room for, sets `positions[0]` to that line's start, and returns
 * the number of rows that it parsed. It passes over empty lines. Every number is the one that `Number` gives.
 * Where rows have labels, that of row i is the text from `positions[2i + 1]` to `positions[2i + 2]`.
 */

/** Targets of a cell that gives no value: any text, a cell that must be missing, and the row's label. */
export const IGNORED = -1;
export const VACANT = -2;
export const LABEL = -3;

const [TAB, LF, CR, SPACE, QUOTE, HASH, PLUS, MINUS, POINT, COLON, BACKSLASH] = Buffer.from('\t\n\r "#+-.:\\');
const ZERO = 0x30;
const LOWER_E = 0x65;
const LONGEST_NUMBER = 400;
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

export class Scanner {
  at = 0;
  /** The digits read since it was last set to zero, as a whole number. It is exact up to 2^53. */
  private whole = 0;
  private readonly text: Buffer;

  constructor(
    text: Uint8Array,
    private readonly separator = SPACE,
    private readonly repeat = 1,
  ) {
    this.text = Buffer.from(text.buffer, text.byteOffset, text.length);
  }

  get atLineEnd(): boolean {
    return this.sees(LF) || this.sees(CR);
  }

  sees(byte: number): boolean {
    return this.text[this.at] === byte;
  }

  take(byte: number): boolean {
    if (!this.sees(byte)) return false;
    this.at++;
    return true;
  }

  takeWord(word: string): boolean {
    for (let i = 0; i < word.length; i++) if (this.text[this.at + i] !== word.charCodeAt(i)) return false;
    this.at += word.length;
    return true;
  }

  /** Whether there were any. */
  skipBlanks(): boolean {
    const start = this.at;
    while (this.sees(SPACE) || (this.sees(TAB) && this.separator !== TAB)) this.at++;
    return this.at > start;
  }

  takeSeparator(): boolean {
    const blanks = this.skipBlanks();
    if (this.separator === SPACE) return blanks && !this.atLineEnd;
    return this.take(this.separator) && (this.repeat === 1 || this.take(this.separator));
  }

  /** Passes over a cell that has no quotes, or just two around it. */
  skipText(): boolean {
    const { text, separator } = this;
    if (this.take(QUOTE)) {
      while (!this.atLineEnd && !this.sees(QUOTE) && !this.sees(BACKSLASH)) this.at++;
      return this.take(QUOTE);
    }
    for (; !this.atLineEnd && !this.sees(QUOTE); this.at++) {
      if (this.sees(separator) && (this.repeat === 1 || text[this.at + 1] === separator)) break;
      if (separator === SPACE && this.sees(TAB)) break;
    }
    return !this.sees(QUOTE);
  }

  /** An index of at most ten digits, or else -1. */
  index(): number {
    this.whole = 0;
    const count = this.digits();
    return count > 0 && count <= 10 ? this.whole : -1;
  }

  /** A number, or NaN without moving where there is none. */
  number(decimal: number): number {
    const start = this.at;
    const negative = this.take(MINUS);
    if (!negative) this.take(PLUS);
    this.whole = 0;
    const before = this.digits();
    const after = this.take(decimal) ? this.digits() : 0;
    const { whole } = this;
    const power = this.exponent() - after;
    if (before + after === 0 || Number.isNaN(power) || this.at - start > LONGEST_NUMBER) {
      this.at = start;
      return Number.NaN;
    }
    if (whole >= 2 ** 53 || Math.abs(power) > 22) {
      return Number(this.text.toString('latin1', start, this.at).replace(',', '.'));
    }
    // Both operands are exact, so the one rounding is the right one (Clinger, 1990).
    const value = power < 0 ? whole / POWERS_OF_TEN[-power] : whole * POWERS_OF_TEN[power];
    return negative ? -value : value;
  }

  private exponent(): number {
    if ((this.text[this.at] | 0x20) !== LOWER_E) return 0;
    this.at++;
    const negative = this.take(MINUS);
    if (!negative) this.take(PLUS);
    const size = this.index();
    return size < 0 ? Number.NaN : negative ? -size : size;
  }

  private digits(): number {
    const { text, at: start } = this;
    let { at, whole } = this;
    for (; text[at] >= ZERO && text[at] <= ZERO + 9; at++) whole = 10 * whole + (text[at] - ZERO);
    this.at = at;
    this.whole = whole;
    return at - start;
  }
}

function labelCapacity(positions: Int32Array): number {
  return (positions.length - 1) >> 1;
}

/** Calls `parseLine` with the number of each row until it fails or `capacity` rows are parsed. */
export function eachLine(
  scanner: Scanner,
  length: number,
  capacity: number,
  positions: Int32Array,
  parseLine: (row: number) => boolean,
): number {
  let rows = 0;
  for (positions[0] = 0; scanner.at < length && rows < capacity; positions[0] = ++scanner.at) {
    if (scanner.atLineEnd) continue;
    if (!parseLine(rows)) break;
    rows++;
  }
  return rows;
}

/**
 * Parses delimited records into rows of `cols` values. Cell j goes to column `targets[j]`, as a number, perhaps in
 * quotes, or as NaN if it is empty, NA, NaN or nan. A record needs one number, and must not start with #.
 * `marks` holds the decimal mark, the separator (a space for any run of blanks), and 2 if that is doubled, else 1.
 */
export function parseRecords(
  values: Float64Array,
  positions: Int32Array,
  text: Uint8Array,
  marks: Uint8Array,
  targets: Int32Array,
  cols: number,
): number {
  const [decimal, separator, repeat] = marks;
  const scanner = new Scanner(text, separator, repeat);
  const capacity = Math.min(
    Math.floor(values.length / cols),
    targets.includes(LABEL) ? labelCapacity(positions) : Infinity,
  );
  return eachLine(scanner, text.length, capacity, positions, (row) => {
    scanner.skipBlanks();
    if (text[scanner.at + Number(scanner.sees(QUOTE))] === HASH) return false;
    let numbers = 0;
    for (let j = 0; j < targets.length; j++) {
      if (j > 0 && !scanner.takeSeparator()) return false;
      scanner.skipBlanks();
      if (targets[j] === IGNORED || targets[j] === LABEL) {
        const start = scanner.at;
        if (!scanner.skipText()) return false;
        if (targets[j] === LABEL) positions.set([start, scanner.at], 2 * row + 1);
        continue;
      }
      const quoted = scanner.take(QUOTE);
      const value = targets[j] === VACANT ? Number.NaN : scanner.number(quoted || decimal !== separator ? decimal : -1);
      if (!Number.isNaN(value)) numbers++;
      else ['NA', 'NaN', 'nan'].some((word) => scanner.takeWord(word));
      if (quoted && !scanner.take(QUOTE)) return false;
      if (targets[j] >= 0) values[row * cols + targets[j]] = value;
    }
    scanner.skipBlanks();
    return numbers > 0 && scanner.atLineEnd;
  });
}

/**
 * Parses LIBSVM lines into compressed rows, whose entries start at `offsets[0]`. A line has a numeric label, perhaps
 * a `qid:`, pairs `index:value` whose indices rise from `base`, and perhaps a comment.
 */
export function parsePairs(
  offsets: Int32Array,
  indices: Int32Array,
  values: Float64Array,
  positions: Int32Array,
  text: Uint8Array,
  base: number,
): number {
  const scanner = new Scanner(text);
  const room = Math.min(indices.length, values.length);
  return eachLine(scanner, text.length, Math.min(offsets.length - 1, labelCapacity(positions)), positions, (row) => {
    positions[2 * row + 1] = scanner.at;
    if (Number.isNaN(scanner.number(POINT))) return false;
    positions[2 * row + 2] = scanner.at;
    let entry = offsets[row];
    for (let previous = -1; scanner.takeSeparator() && !scanner.sees(HASH); ) {
      if (scanner.takeWord('qid:')) {
        if (scanner.index() < 0) return false;
        continue;
      }
      const column = scanner.index() - base;
      if (column <= previous || column >= 2 ** 31 - 1 || entry >= room || !scanner.take(COLON)) return false;
      indices[entry] = previous = column;
      values[entry] = scanner.number(POINT);
      if (Number.isNaN(values[entry++])) return false;
    }
    if (scanner.sees(HASH)) while (!scanner.atLineEnd) scanner.at++;
    offsets[row + 1] = entry;
    return scanner.atLineEnd;
  });
}
