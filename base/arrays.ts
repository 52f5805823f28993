/** Typed arrays as the unit of transfer: their types and their bytes. */

const TYPES = {
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  BigInt64Array,
  BigUint64Array,
};

export type ArrayType = keyof typeof TYPES;
export type TypedArray = (typeof TYPES)[ArrayType]['prototype'];

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** Node 20 cannot view more than 4 GiB as bytes, and no system call moves 2 GiB. */
export const MAX_WINDOW = 1 << 30;

export function isTypedArray(value: unknown): value is TypedArray {
  return ArrayBuffer.isView(value) && typeOf(value as TypedArray) in TYPES;
}

export function typeOf(array: TypedArray): ArrayType {
  return array[Symbol.toStringTag];
}

/** Such as `Float64Array[3]`. */
export function describeArray(array: TypedArray): string {
  return `${typeOf(array)}[${array.length}]`;
}

export function createArray(type: ArrayType, length: number, buffer?: ArrayBuffer): TypedArray {
  const Type = TYPES[type] as Float64ArrayConstructor;
  return buffer ? new Type(buffer, 0, length) : new Type(length);
}

/** The bytes of `view` from `start`, at most `limit` of them. */
export function byteWindow(view: ArrayBufferView, start: number, limit = MAX_WINDOW): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset + start, Math.min(view.byteLength - start, limit));
}

/** All the bytes of an array of any size, in pieces that Node can view, hash and transfer. */
export function byteWindows(view: ArrayBufferView, limit = MAX_WINDOW): Uint8Array[] {
  const length = Math.ceil(view.byteLength / limit);
  return Array.from({ length }, (_, index) => byteWindow(view, index * limit, limit));
}

export function copyBytes(source: ArrayBufferView, target: ArrayBufferView, count = source.byteLength): void {
  for (let start = 0; start < count; start += MAX_WINDOW) {
    byteWindow(target, start).set(byteWindow(source, start, Math.min(count - start, MAX_WINDOW)));
  }
}

/** Unlike `slice`, this copies a Buffer too. */
export function copyOf(array: TypedArray): TypedArray {
  const copy = createArray(typeOf(array), array.length);
  copyBytes(array, copy);
  return copy;
}

export function overlap(a: ArrayBufferView, b: ArrayBufferView): boolean {
  const end = (view: ArrayBufferView): number => view.byteOffset + view.byteLength;
  return a.buffer === b.buffer && a.byteOffset < end(b) && b.byteOffset < end(a);
}

/** Consecutive views of `array` with these lengths. */
export function split(array: TypedArray, counts: ArrayLike<number>): TypedArray[] {
  let end = 0;
  return Array.from(counts, (count) => {
    end += count;
    return array.subarray(end - count, end);
  });
}
