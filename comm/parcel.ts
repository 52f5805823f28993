/** A value as it travels: a msgpackr envelope, followed by the raw bytes of each long typed array in it. */
import { Packr } from 'msgpackr/pack';
import { type ArrayType, byteWindow, createArray, isTypedArray, type TypedArray, typeOf } from '../base/arrays.ts';

/** Shorter arrays are cheaper to copy into the envelope than to send on their own. */
const INLINE_BYTES = 1024;

const packr = new Packr({ moreTypes: true, copyBuffers: true, useBigIntExtension: true });

export interface Parcel {
  readonly envelope: ArrayBufferView;
  readonly arrays: TypedArray[];
}

/** Where a long array belongs in the value. */
interface Slot {
  readonly path: unknown[];
  readonly type: ArrayType | 'Buffer';
  readonly length: number;
}

function isRecord(value: object): boolean {
  return Object.prototype.toString.call(value) === '[object Object]' && !('toJSON' in value);
}

export function pack(value: unknown): Parcel {
  const arrays: TypedArray[] = [];
  const slots: Slot[] = [];

  function strip(node: unknown, parent: unknown[], key: unknown): unknown {
    if (typeof node !== 'object' || node === null) return node;
    const path = [...parent, key];
    if (isTypedArray(node)) {
      if (node.byteLength <= INLINE_BYTES) return node;
      arrays.push(node);
      slots.push({ path, type: Buffer.isBuffer(node) ? 'Buffer' : typeOf(node), length: node.length });
      return null;
    }
    if (Array.isArray(node)) return node.map((child, index) => strip(child, path, index));
    if (node instanceof Map) {
      return new Map([...node].map(([name, child]) => [name, isKey(name) ? strip(child, path, name) : child]));
    }
    if (!isRecord(node)) return node;
    return Object.fromEntries(Object.entries(node).map(([name, child]) => [name, strip(child, path, name)]));
  }

  const skeleton = strip(value, [], 0);
  return { envelope: packr.pack([skeleton, slots]), arrays };
}

/** Only a primitive finds its entry again in a copy of a Map. */
function isKey(name: unknown): boolean {
  return typeof name === 'string' || typeof name === 'number';
}

function place(holder: unknown, [key, ...rest]: unknown[], array: TypedArray): void {
  const record = holder as Record<string, unknown>;
  if (rest.length > 0) place(holder instanceof Map ? holder.get(key) : record[key as string], rest, array);
  else if (holder instanceof Map) holder.set(key, array);
  else record[key as string] = array;
}

function fits(into: unknown, type: Slot['type'], length: number): into is TypedArray {
  return isTypedArray(into) && into.length === length && typeOf(into) === (type === 'Buffer' ? 'Uint8Array' : type);
}

/**
 * The value, and its long arrays, which the caller has yet to fill.
 * When the value is a typed array with the type and length of `into`, it is `into`.
 */
export function unpack(envelope: ArrayBufferView, into?: unknown): { value: unknown; arrays: TypedArray[] } {
  const contents: [unknown, Slot[]] = packr.unpack(byteWindow(envelope, 0, envelope.byteLength));
  const [inline, slots] = contents;
  if (isTypedArray(inline) && fits(into, typeOf(inline), inline.length)) {
    byteWindow(into, 0).set(byteWindow(inline, 0));
    return { value: into, arrays: [] };
  }
  const arrays = slots.map(({ path, type, length }) => {
    const isWhole = path.length === 1 && fits(into, type, length);
    const array = isWhole ? into : type === 'Buffer' ? Buffer.alloc(length) : createArray(type, length);
    place(contents, path, array);
    return array;
  });
  return { value: contents[0], arrays };
}
