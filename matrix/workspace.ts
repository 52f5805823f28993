import { alignedZeros, Dense } from './dense.ts';
import type { NumericArray, NumericArrayType } from './panel.ts';

/** Memory that a loop reuses, because touching fresh pages costs more than most of what is done with them. */
export class Workspace {
  private memory: Float64Array = new Float64Array(0);

  /** An array with arbitrary contents, valid until the next call. */
  array<T extends NumericArray>(type: NumericArrayType<T>, length: number): T {
    const doubles = Math.ceil((length * type.BYTES_PER_ELEMENT) / 8);
    if (this.memory.length < doubles) this.memory = alignedZeros(Math.max(doubles, 2 * this.memory.length));
    return new type(this.memory.buffer, this.memory.byteOffset, length);
  }

  /** The same, as a matrix. */
  take(rows: number, cols: number): Dense {
    return new Dense(rows, cols, this.array<Float64Array>(Float64Array, rows * cols));
  }
}
