import { isAscii } from 'node:buffer';
import { kernels } from '../../matrix/kernels/index.ts';

/** Numbers ids by their bytes, so that only the first sight of one costs a string. */
export class IdTable {
  private count = 0;
  private slots = new Int32Array(0);
  private bounds = new Int32Array(1);
  private pool = Buffer.alloc(0);

  /** Gives `numbers` those of the spans of `text`. */
  intern(numbers: Int32Array, text: Uint8Array, spans: Int32Array): void {
    this.reserve(numbers.length, text.length);
    this.count = kernels.intern(numbers, this.slots, this.bounds, this.pool, this.count, text, spans);
  }

  numberOf(id: string): number {
    const [bytes, number] = [Buffer.from(id), new Int32Array(1)];
    this.intern(number, bytes, Int32Array.of(0, bytes.length));
    return number[0];
  }

  ids(decode: (bytes: Buffer, start: number, end: number) => string): string[] {
    const { count, bounds, pool } = this;
    const ascii = isAscii(pool) ? pool.toString('latin1', 0, bounds[count]) : undefined;
    const idAt = (start: number, end: number): string => ascii?.slice(start, end) ?? decode(pool, start, end);
    return Array.from({ length: count }, (_, j) => idAt(bounds[j], bounds[j + 1]).trim());
  }

  /** A table that could become more than half full is replaced by a larger one, into which its ids are put again. */
  private reserve(ids: number, bytes: number): void {
    const { count, bounds, pool } = this;
    if (count + ids < bounds.length && bounds[count] + bytes <= pool.length) return;
    const capacity = 2 ** Math.ceil(Math.log2(1.5 * (count + ids) + 1));
    this.slots = new Int32Array(2 * capacity);
    this.bounds = new Int32Array(capacity);
    this.pool = Buffer.alloc(2 * (bounds[count] + bytes));
    const spans = new Int32Array(2 * count).map((_, at) => bounds[(at + 1) >> 1]);
    kernels.intern(new Int32Array(count), this.slots, this.bounds, this.pool, 0, pool, spans);
  }
}
