import type { ByteSource } from '../../base/storage.ts';
import { addon } from '../../kernels/index.ts';
import type { NumericArray, NumericArrayType } from '../panel.ts';
import type { MemoryBudget } from '../scratch.ts';

/** A mapping starts on a huge page's boundary. */
const MAP_ALIGNMENT = 2 << 20;
/** Of a window that moves along. */
const WINDOW_BYTES = 32 << 20;
/** Of one mapping, which an ArrayBuffer must hold. */
const LONGEST_MAPPING = 2 ** 30;

/** So few bytes are cheap to map again, and there may be more such blocks than the system allows mappings. */
export const SHORT_BLOCK_BYTES = WINDOW_BYTES / 4;

/** Whether a block of a file is to stay mapped between passes. If so, it is charged to the budget. */
export function staysMapped(bytes: number, budget: MemoryBudget): boolean {
  return bytes > SHORT_BLOCK_BYTES && addon?.addressSpaceIsLimited() === 0 && budget.keepMapped(bytes);
}

interface Mapping {
  buffer: ArrayBuffer;
  start: number;
  /** The bytes from its start whose pages have been brought in. */
  touched: number;
}

/** Gives one range of a file at a time: straight from the system's cache where it can be mapped, else as a copy. */
export class FileWindow {
  private copy = new ArrayBuffer(0);
  private readonly mappings: Mapping[] = [];
  private mappable = true;

  /** With `keepUntil`, the file is mapped as far as that byte and stays so, which makes a second reading free. */
  constructor(
    private readonly source: ByteSource,
    private readonly keepUntil?: number,
  ) {}

  /** `length` values from byte `position`: read-only, and valid until the next call. */
  view<T extends NumericArray>(type: NumericArrayType<T>, position: number, length: number): T {
    const size = length * type.BYTES_PER_ELEMENT;
    const mapping = position % type.BYTES_PER_ELEMENT === 0 && size > 0 ? this.map(position, size) : undefined;
    if (mapping) {
      const { buffer, start } = mapping;
      // The kernels fetch the next range while they work on this one.
      const wanted = Math.min(buffer.byteLength, position - start + size + MAP_ALIGNMENT);
      if (wanted > mapping.touched) {
        mapping.touched = Math.min(buffer.byteLength, wanted + MAP_ALIGNMENT);
        addon?.touch(new Uint8Array(buffer).subarray(position - start, mapping.touched));
      }
      return new type(buffer, position - start, length);
    }
    if (this.copy.byteLength < size) this.copy = new ArrayBuffer(size);
    this.source.read(new Uint8Array(this.copy, 0, size), position);
    return new type(this.copy, 0, length);
  }

  close(): void {
    for (const { buffer } of this.mappings.splice(0)) addon?.unmap(buffer);
  }

  private map(position: number, size: number): Mapping | undefined {
    const { mappings, source, keepUntil } = this;
    const known = mappings.find(
      ({ buffer, start }) => position >= start && position + size <= start + buffer.byteLength,
    );
    if (known || !this.mappable || source.descriptor === undefined || size > LONGEST_MAPPING) return known;

    const moved = keepUntil === undefined ? mappings.pop() : undefined;
    // A reader that goes backwards gets the bytes before its range, rather than those after it.
    const from =
      moved && position < moved.start ? Math.max(0, Math.min(position, position + size - WINDOW_BYTES)) : position;
    const start = from - (from % MAP_ALIGNMENT);
    const reach = keepUntil === undefined ? start + WINDOW_BYTES : Math.min(start + LONGEST_MAPPING, keepUntil);
    const end = Math.max(position + size, Math.min(reach, source.size));
    const buffer = addon?.map(source.descriptor, start, end - start, moved?.buffer);
    if (moved && buffer !== moved.buffer) addon?.unmap(moved.buffer);
    this.mappable = buffer !== undefined;
    return buffer && mappings[mappings.push({ buffer, start, touched: 0 }) - 1];
  }
}
