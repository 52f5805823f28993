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

  /** The numbers in this type: themselves, or else a copy that is valid until the next call. */
  converted<T extends NumericArray>(values: NumericArray, type: NumericArrayType<T>): T {
    if (values.constructor === type) return values as T;
    const copy = this.array(type, values.length);
    copy.set(values);
    return copy;
  }

  /** A matrix with arbitrary contents, valid until the next call. */
  take(rows: number, cols: number): Dense {
    return new Dense(rows, cols, this.array<Float64Array>(Float64Array, rows * cols));
  }
}
