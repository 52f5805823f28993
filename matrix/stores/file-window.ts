import type { ByteSource } from '../../comm/storage.ts';
import { addon } from '../kernels/index.ts';
import type { NumericArray, NumericArrayType } from '../panel.ts';

/** A mapping starts on a huge page's boundary, and is short because its pages count as the rank's memory. */
const MAP_ALIGNMENT = 2 << 20;
const MAP_LENGTH = 32 << 20;

/** Shows one range of a file at a time: straight from the system's cache where it can be mapped, else as a copy. */
export class FileWindow {
  private copy = new ArrayBuffer(0);
  private mapped?: { buffer: ArrayBuffer; start: number };
  private mappable = true;

  constructor(private readonly source: ByteSource) {}

  /** `length` values from byte `position`: read-only, and valid until the next call. */
  view<T extends NumericArray>(type: NumericArrayType<T>, position: number, length: number): T {
    const size = length * type.BYTES_PER_ELEMENT;
    const mapped = position % type.BYTES_PER_ELEMENT === 0 && size > 0 ? this.map(position, size) : undefined;
    if (mapped) return new type(mapped.buffer, position - mapped.start, length);
    if (this.copy.byteLength < size) this.copy = new ArrayBuffer(size);
    this.source.read(new Uint8Array(this.copy, 0, size), position);
    return new type(this.copy, 0, length);
  }

  close(): void {
    if (this.mapped) addon?.unmap(this.mapped.buffer);
    this.mapped = undefined;
  }

  private map(position: number, size: number): typeof this.mapped {
    const { mapped, source } = this;
    if (mapped && position >= mapped.start && position + size <= mapped.start + mapped.buffer.byteLength) return mapped;
    if (!this.mappable || source.descriptor === undefined || size > 2 ** 30) return undefined;
    // A reader that goes backwards gets the bytes before its range, rather than those after it.
    const from =
      mapped && position < mapped.start ? Math.max(0, Math.min(position, position + size - MAP_LENGTH)) : position;
    const start = from - (from % MAP_ALIGNMENT);
    const end = Math.max(position + size, Math.min(start + MAP_LENGTH, source.size));
    const buffer = addon?.map(source.descriptor, start, end - start, mapped?.buffer);
    if (buffer !== mapped?.buffer) this.close();
    this.mappable = buffer !== undefined;
    this.mapped = buffer && { buffer, start };
    return this.mapped;
  }
}
