/** Records and their cells, after RFC 4180 and with the liberties that real files take. */
import { LineFault } from '../text/faults.ts';
import { type Lines, MAX_LINE } from '../text/lines.ts';

/** The separator of aligned columns: any run of spaces and tabs. */
export const BLANKS = ' ';

export const MAX_CELLS = 1 << 21;

const QUOTING_REMEDY = 'Close the quote, or write a quote inside a cell as "".';

function isGraphic(code: number): boolean {
  return code > 0x20 && code < 0x7f;
}

/** Fixed-width exports pad with NUL, DOS ends a file with Ctrl-Z, and joined files have byte-order marks inside. */
function clean(cell: string): string {
  if (isGraphic(cell.charCodeAt(0)) && isGraphic(cell.charCodeAt(cell.length - 1))) return cell;
  let end = cell.length;
  while (end > 0 && (cell[end - 1] === '\0' || cell[end - 1] === '\x1a')) end--;
  return cell.slice(0, end).trim();
}

/** The content of a cell that has no quotes, or just two around it. */
export function unquoted(cell: string): string {
  return clean(cell.startsWith('"') ? cell.slice(1, -1) : cell);
}

/** Takes apart a record that has quotes, drawing more lines while a quote is open. */
class QuotedRecord {
  private at = 0;

  constructor(
    private readonly lines: Lines,
    private readonly separator: string,
    private readonly position: number,
    private line: string,
  ) {}

  cells(limit: number): string[] {
    const cells: string[] = [];
    do {
      this.at = this.afterBlanks(this.at);
      if (this.separator === BLANKS && this.at === this.line.length) break;
      if (cells.length > MAX_CELLS || (cells.length >= limit && !this.line.includes('"', this.at))) break;
      if (this.line.startsWith('="', this.at)) this.at++; // How exports keep a spreadsheet from reading a number.
      cells.push(clean(this.opensQuote() ? this.quoted() : this.bare()));
      this.at += this.separator.length;
    } while (this.at <= this.line.length);
    return cells;
  }

  /** Among aligned columns a lone quote is itself, as in a list of word vectors. */
  private opensQuote(): boolean {
    return this.line[this.at] === '"' && (this.separator !== BLANKS || this.line.includes('"', this.at + 1));
  }

  private afterBlanks(from: number): number {
    let at = from;
    while (this.line[at] === ' ' || (this.line[at] === '\t' && this.separator !== '\t')) at++;
    return at;
  }

  private endsCell(at: number): boolean {
    if (at >= this.line.length) return true;
    return this.separator === BLANKS ? this.afterBlanks(at) > at : this.line.startsWith(this.separator, at);
  }

  private bare(): string {
    const start = this.at;
    while (!this.endsCell(this.at)) this.at++;
    return this.line.slice(start, this.at);
  }

  /** Whether a cell could end with the quote at `at`. */
  private closes(at: number): boolean {
    return this.endsCell(at + 1) || this.endsCell(this.afterBlanks(at + 1));
  }

  private quoted(): string {
    let text = '';
    let oneLine = true;
    for (this.at++; ; ) {
      const { line, at } = this;
      const quote = line.indexOf('"', at);
      if (quote < 0) {
        text += line.slice(at) + this.lines.terminator;
        this.drawLine();
        oneLine = false;
        continue;
      }
      const doubled = line[quote + 1] === '"';
      // R and Spark escape a quote with a backslash, but a cell may also just end in one.
      const escaped = line[quote - 1] === '\\' && (doubled ? this.closes(quote + 1) : !this.closes(quote));
      text += line.slice(at, escaped ? quote - 1 : quote);
      this.at = quote + (doubled && !escaped ? 2 : 1);
      if (escaped || doubled) text += '"';
      else if (oneLine || this.closes(quote)) return text + this.bare();
      else throw new LineFault(this.position, `a quote is opened and not closed where a cell ends. ${QUOTING_REMEDY}`);
    }
  }

  private drawLine(): void {
    const { lines, position } = this;
    if (lines.position >= lines.file.size || lines.position - position > MAX_LINE) {
      throw new LineFault(position, `a quote is opened and never closed. Is the file cut short? ${QUOTING_REMEDY}`);
    }
    this.line = lines.next();
    this.at = 0;
  }
}

function splitLine(lines: Lines, separator: string, limit: number): string[] {
  const { position } = lines;
  const line = lines.next();
  if (line.includes('"') && !line.startsWith('# ')) {
    return new QuotedRecord(lines, separator, position, line).cells(limit);
  }
  if (separator !== BLANKS) return line.split(separator, limit).map(clean);
  const uncommented = line.includes(' # ') ? (/^[^#]*\d(?= +# )/.exec(line)?.[0] ?? line) : line;
  return uncommented
    .trim()
    .split(/[ \t]+/, limit)
    .map(clean);
}

/**
 * Consumes the next record and returns its cells, unquoted and trimmed: at least the first `limit` of them.
 * Quotes mean nothing in a line that starts with `# `. Aligned numbers may be followed by such a comment.
 */
export function readRecord(lines: Lines, separator: string, limit = MAX_CELLS + 1): string[] {
  const { position } = lines;
  const cells = splitLine(lines, separator, limit);
  if (cells.length <= MAX_CELLS) return cells;
  const remedy = 'Save the matrix as .npy, or with rows and columns swapped and give --transpose.';
  throw new LineFault(position, `the row has more than the limit of ${MAX_CELLS} cells. ${remedy}`);
}

/** The number of cells up to the last that is filled. */
export function filledWidth(cells: string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}

/** The start of a record, for a message. */
export function excerpt(cells: string[], separator: string): string {
  return cells.slice(0, Math.min(filledWidth(cells), 60)).join(separator);
}

/** An empty line, or a row of bare separators. */
export function isBlank(cells: string[]): boolean {
  return cells.every((cell) => cell === '');
}

export interface TextRecord {
  position: number;
  cells: string[];
}

/** The first records that are not blank: about `size` code units of them, comments aside, and a few however long. */
export function sampleRecords(lines: Lines, separator: string, size: number): TextRecord[] {
  const records: TextRecord[] = [];
  const first = lines.position;
  let taken = 0;
  for (let count = 0; !lines.done && (taken < size || count < (taken < 16 * size ? 12 : 4)); ) {
    const { position } = lines;
    const cells = readRecord(lines, separator);
    if (isBlank(cells)) continue;
    records.push({ position, cells });
    if (cells[0].startsWith('#') && position - first < 8 * size) continue;
    taken += lines.position - position;
    count++;
  }
  return records;
}
