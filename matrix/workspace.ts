import type { NumericArray, NumericArrayType } from './panel.ts';

/** Memory that a loop reuses, because touching fresh pages costs more than most of what is done with them. */
export class Workspace {
  private buffer = new ArrayBuffer(0);

  /** An array with arbitrary contents, valid until the next call. */
  array<T extends NumericArray>(type: NumericArrayType<T>, length: number): T {
    const size = length * type.BYTES_PER_ELEMENT;
    if (this.buffer.byteLength < size) this.buffer = new ArrayBuffer(Math.max(size, 2 * this.buffer.byteLength));
    return new type(this.buffer, 0, length);
  }
}
