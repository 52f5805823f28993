import { createArray, type TypedArray, typeOf } from '../base/arrays.ts';

/** Memory that one collective after another reuses. */
export class Scratch {
  #memory = new ArrayBuffer(0);
  #last?: TypedArray;

  /** An array of the same type and length with arbitrary contents, valid until the next call. */
  like(array: TypedArray): TypedArray {
    if (this.#last?.length === array.length && this.#last.constructor === array.constructor) return this.#last;
    if (this.#memory.byteLength < array.byteLength) this.#memory = new ArrayBuffer(array.byteLength);
    this.#last = createArray(typeOf(array), array.length, this.#memory);
    return this.#last;
  }
}
