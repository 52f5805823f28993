import type { ByteSource } from '../comm/storage.ts';
import type { NumericArray, NumericArrayType } from './panel.ts';

/** Shows one range of a file at a time. */
export class FileWindow {
  private buffer = new ArrayBuffer(0);

  constructor(private readonly source: ByteSource) {}

  /** `length` values from byte `position`: read-only, and valid until the next call. */
  view<T extends NumericArray>(type: NumericArrayType<T>, position: number, length: number): T {
    const size = length * type.BYTES_PER_ELEMENT;
    if (this.buffer.byteLength < size) this.buffer = new ArrayBuffer(size);
    this.source.read(new Uint8Array(this.buffer, 0, size), position);
    return new type(this.buffer, 0, length);
  }

  close(): void {}
}
