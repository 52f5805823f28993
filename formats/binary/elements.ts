/** Numbers as files store them, and their conversion to the typed arrays that panels hold. */
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import type { NumericArray, NumericArrayType } from '../../matrix/panel.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { floatConversion, floatFields } from './bit-fields.ts';

export interface Element {
  /** NumPy's name for it, such as `float32`. */
  name: string;
  size: number;
  bigEndian: boolean;
  /** What it is read as. */
  type: NumericArrayType;
  /** Converts from little-endian, where no typed array matches. */
  convert?(bytes: DataView, target: NumericArray): void;
}

function convertSigned(bytes: DataView, target: NumericArray): void {
  for (let i = 0; i < target.length; i++) {
    target[i] = bytes.getInt32(8 * i + 4, true) * 2 ** 32 + bytes.getUint32(8 * i, true);
  }
}

function convertUnsigned(bytes: DataView, target: NumericArray): void {
  for (let i = 0; i < target.length; i++) {
    target[i] = bytes.getUint32(8 * i + 4, true) * 2 ** 32 + bytes.getUint32(8 * i, true);
  }
}

/** The 80-bit long double of x86, padded to 16 bytes. Its leading bit is explicit, which tells it from a quad. */
function convertExtended(bytes: DataView, target: NumericArray): void {
  for (let i = 0; i < target.length; i++) {
    const [high, top] = [bytes.getUint32(16 * i + 4, true), bytes.getUint16(16 * i + 8, true)];
    const exponent = top & 0x7fff;
    if (high >>> 31 !== Number(exponent > 0)) {
      throw new InputError('The float128 values are not in the x86 layout. Save them as float64.');
    }
    const significand = high / 2 ** 31 + bytes.getUint32(16 * i, true) / 2 ** 63;
    const magnitude = exponent === 0x7fff && significand > 1 ? Number.NaN : significand * 2 ** (exponent - 16383);
    target[i] = top >> 15 ? -magnitude : magnitude;
  }
}

const ELEMENTS: Record<string, Pick<Element, 'name' | 'type' | 'convert'>> = {
  b1: { name: 'bool', type: Uint8Array },
  i1: { name: 'int8', type: Int8Array },
  u1: { name: 'uint8', type: Uint8Array },
  i2: { name: 'int16', type: Int16Array },
  u2: { name: 'uint16', type: Uint16Array },
  i4: { name: 'int32', type: Int32Array },
  u4: { name: 'uint32', type: Uint32Array },
  i8: { name: 'int64', type: Float64Array, convert: convertSigned },
  u8: { name: 'uint64', type: Float64Array, convert: convertUnsigned },
  f2: { name: 'float16', ...floatConversion(floatFields(2, 5)) },
  f4: { name: 'float32', type: Float32Array },
  f8: { name: 'float64', type: Float64Array },
  f16: { name: 'float128', type: Float64Array, convert: convertExtended },
};

/** Whether a NumPy type such as `<f8` is a real number. */
export function isReal(dtype: string): boolean {
  return /^[<>|=][biuf]\d+$/.test(dtype) && dtype.slice(1) in ELEMENTS && dtype !== '>f16';
}

export function elementOf(dtype: string): Element {
  if (!isReal(dtype)) throw new RangeError(`${dtype} is not a real number type.`);
  const size = Number(dtype.slice(2));
  return { ...ELEMENTS[dtype.slice(1)], size, bigEndian: dtype[0] === '>' && size > 1 };
}

/** Whether the stored bytes are already a typed array. */
export function isNative({ bigEndian, convert }: Element): boolean {
  return !bigEndian && !convert;
}

/** Decodes runs of one kind of element into memory that it reuses. A result is valid until the next call. */
export class ElementReader {
  private readonly stored = new Workspace();
  private readonly widened = new Workspace();

  constructor(readonly element: Element) {}

  /** Room for `count` stored elements, to be filled and then decoded. */
  room(count: number): Uint8Array {
    return this.stored.array<Uint8Array>(Uint8Array, count * this.element.size);
  }

  /** May overwrite `bytes`, which must be aligned. */
  decode({ buffer, byteOffset, length }: Uint8Array): NumericArray {
    const { size, bigEndian, type, convert } = this.element;
    if (bigEndian) Buffer.from(buffer, byteOffset, length)[size === 2 ? 'swap16' : size === 4 ? 'swap32' : 'swap64']();
    if (!convert) return new type(buffer, byteOffset, length / size);
    const values = this.widened.array(type, length / size);
    convert(new DataView(buffer, byteOffset, length), values);
    return values;
  }

  read(source: ByteSource, position: number, count: number): NumericArray {
    return this.readRuns(source, position, 1, count, 0);
  }

  /** `runs` runs of `count` elements, whose starts are `stride` bytes apart. */
  readRuns(source: ByteSource, position: number, runs: number, count: number, stride: number): NumericArray {
    const size = count * this.element.size;
    const bytes = this.room(runs * count);
    const gap = stride - size;
    // One read through small gaps costs less than a system call for each run.
    const batch = gap === 0 ? runs : gap > 0 && gap < 4096 ? Math.max(1, Math.floor(2 ** 20 / stride)) : 1;
    for (let first = 0; first < runs; first += batch) {
      const taken = Math.min(batch, runs - first);
      const target = bytes.subarray(first * size, (first + taken) * size);
      if (gap === 0 || taken === 1) {
        source.read(target, position + first * stride);
        continue;
      }
      const span = this.widened.array<Uint8Array>(Uint8Array, taken * stride - gap);
      source.read(span, position + first * stride);
      for (let run = 0; run < taken; run++) target.set(span.subarray(run * stride, run * stride + size), run * size);
    }
    return this.decode(bytes);
  }
}
