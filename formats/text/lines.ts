import type { TextFile } from './encoding.ts';
import { CR, LF, LineFault } from './faults.ts';

export const MAX_LINE = 64 << 20;
const FIRST_BUFFER = 1 << 18;

/**
 * A cursor over the lines that start in a range of a file, read through one reused buffer. Every CR and every LF ends
 * a line, so a CRLF is followed by an empty one, and whether a line starts at a position shows in the byte before it.
 */
export class Lines {
  /** What ended the line that `next` gave: nothing, if the file did. */
  terminator = '';
  private storage: Buffer;
  /** Whole lines from `base` on. The file's last line is given an LF if it has none. */
  private units: Buffer = Buffer.alloc(0);
  private base = 0;
  /** Where in `units` the next LF and CR were last found. */
  private readonly found = { lf: -1, cr: -1 };

  constructor(
    readonly file: TextFile,
    public position = file.start,
    readonly end = file.size,
  ) {
    this.storage = Buffer.allocUnsafe(Math.min(FIRST_BUFFER, Math.max(file.size - position, 0) + 1));
  }

  get done(): boolean {
    return this.position >= this.end;
  }

  /** The next line, without its end. It may be asked for beyond the range, while the file lasts. */
  next(): string {
    const start = this.load();
    const { units, found } = this;
    if (found.lf < start) found.lf = units.indexOf(LF, start) >>> 0;
    if (found.cr < start) found.cr = units.indexOf(CR, start) >>> 0;
    const stop = Math.min(found.lf, found.cr);
    this.terminator = this.base + stop === this.file.size ? '' : stop === found.lf ? '\n' : '\r';
    this.position = this.base + stop + 1;
    return this.file.decode(units, start, stop, this.base);
  }

  /** The same, taking a CRLF as one line end. */
  nextAsShown(): string {
    const line = this.next();
    if (this.terminator === '\r' && this.position < this.file.size && this.peek(this.position + 1)[0] === LF) {
      this.position++;
    }
    return line;
  }

  /** One or more of the next lines that start before `end`, undecoded. The caller advances `position`. */
  peek(end = this.end): Uint8Array {
    const start = this.load();
    let stop = Math.min(end - this.base, this.units.length);
    while (!isLineEnd(this.units[stop - 1])) stop++;
    return this.units.subarray(start, stop);
  }

  /** Part of what `peek` gave, decoded. */
  textAhead(start: number, end: number): string {
    const offset = this.position - this.base;
    return this.file.decode(this.units, offset + start, offset + end, this.base);
  }

  /** Goes back to the start of a line. */
  rewind(position: number): void {
    this.position = position;
    this.found.lf = this.found.cr = -1;
  }

  /** Makes sure that the buffer holds the line at `position`, and returns its index there. */
  private load(): number {
    const { file, position } = this;
    if (position >= this.base && position < this.base + this.units.length) return position - this.base;
    this.rewind(position);
    this.base = position;
    for (; ; this.storage = Buffer.allocUnsafe(Math.min(4 * this.storage.length, MAX_LINE + 2))) {
      const units = this.storage.subarray(0, Math.min(this.storage.length - 1, file.size - position));
      file.read(units, position);
      let whole = units.length;
      if (position + whole === file.size) this.storage[whole++] = LF;
      else whole = afterLastLineEnd(units);
      this.units = this.storage.subarray(0, whole);
      if (whole > 0) return 0;
      if (units.length > MAX_LINE) {
        const remedy = 'Check that it is a text file with one row on each line, or save the matrix as .npy.';
        throw new LineFault(position, `the line is longer than the limit of ${MAX_LINE >> 20} MiB. ${remedy}`);
      }
    }
  }
}

function isLineEnd(unit: number): boolean {
  return unit === LF || unit === CR;
}

function afterLastLineEnd(units: Buffer): number {
  const afterFeed = units.lastIndexOf(LF) + 1;
  return afterFeed + units.subarray(afterFeed).lastIndexOf(CR) + 1;
}

/** The first position in [start, end) that follows a line end, or else `end`. */
export function findLineStart(file: TextFile, start: number, end: number): number {
  const buffer = Buffer.allocUnsafe(1 << 14);
  for (let position = start - 1; position < end - 1; position += buffer.length) {
    const units = buffer.subarray(0, Math.min(buffer.length, end - 1 - position));
    file.read(units, position);
    const index = units.findIndex(isLineEnd);
    if (index >= 0) return position + index + 1;
  }
  return end;
}

/** Where the text starts once `count` lines, as an editor shows them, are passed over. */
export function skipLines(file: TextFile, count = 0): number {
  const lines = new Lines(file);
  for (let skipped = 0; skipped < count && !lines.done; skipped++) lines.nextAsShown();
  return Math.min(lines.position, file.size);
}
