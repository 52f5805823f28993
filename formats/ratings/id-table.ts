import { isAscii } from 'node:buffer';
import { kernels } from '../../kernels/index.ts';

/** Ids that are whole numbers below this are found without hashing. Only the part in use takes up memory. */
const SMALL_NUMBERS = 1 << 20;
const BATCH = 1 << 14;

/** Where each string's bytes lie once they are joined. */
function utf16Spans(ids: string[]): Int32Array {
  const spans = new Int32Array(2 * ids.length);
  for (let j = 0, at = 0; j < ids.length; j++) {
    spans[2 * j] = at;
    at += 2 * ids[j].length;
    spans[2 * j + 1] = at;
  }
  return spans;
}

/** Numbers ids by their bytes, so that only the first sight of one costs a string. */
export class IdTable {
  private count = 0;
  private slots = new Int32Array(0);
  private bounds = new Int32Array(1);
  private pool = Buffer.alloc(0);
  private readonly byValue = new Int32Array(SMALL_NUMBERS);

  /** Gives `numbers` those of the spans of `text`. */
  intern(numbers: Int32Array, text: Uint8Array, spans: Int32Array): void {
    this.reserve(numbers.length, text.length);
    this.count = kernels.intern(numbers, this.slots, this.bounds, this.pool, this.count, text, spans, this.byValue);
  }

  numberOf(id: string): number {
    const [bytes, number] = [Buffer.from(id), new Int32Array(1)];
    this.intern(number, bytes, Int32Array.of(0, bytes.length));
    return number[0];
  }

  /** Numbers many strings by their UTF-16 units, so a table that is used in this way is used in no other. */
  numbersOf(ids: string[]): Int32Array {
    const numbers = new Int32Array(ids.length);
    for (let first = 0; first < ids.length; first += BATCH) {
      const batch = ids.slice(first, first + BATCH);
      this.intern(numbers.subarray(first, first + BATCH), Buffer.from(batch.join(''), 'utf16le'), utf16Spans(batch));
    }
    return numbers;
  }

  ids(decode: (bytes: Buffer, start: number, end: number) => string): string[] {
    const { count, bounds, pool } = this;
    const ascii = isAscii(pool) ? pool.toString('latin1', 0, bounds[count]) : undefined;
    const ids = new Array<string>(count);
    for (let j = 0; j < count; j++) {
      ids[j] = (ascii?.slice(bounds[j], bounds[j + 1]) ?? decode(pool, bounds[j], bounds[j + 1])).trim();
    }
    return ids;
  }

  /** A table that could become more than half full is replaced by a larger one, into which its ids are put again. */
  private reserve(ids: number, bytes: number): void {
    const { count, bounds, pool } = this;
    if (count + ids < bounds.length && bounds[count] + bytes <= pool.length) return;
    const capacity = 2 ** Math.ceil(Math.log2(1.5 * (count + ids) + 1));
    this.slots = new Int32Array(2 * capacity);
    this.bounds = new Int32Array(capacity);
    this.pool = Buffer.alloc(2 * (bounds[count] + bytes));
    const spans = new Int32Array(2 * count);
    for (let at = 0; at < spans.length; at++) spans[at] = bounds[(at + 1) >> 1];
    kernels.intern(new Int32Array(count), this.slots, this.bounds, this.pool, 0, pool, spans, new Int32Array(0));
  }
}
