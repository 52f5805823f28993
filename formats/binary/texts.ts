/** Stored values as the text of labels and annotations. */
import { ElementReader, elementOf, isReal } from './elements.ts';

/** Whether a NumPy type is text of a fixed length, such as `|S8` or `<U5`. */
export function isFixedText(dtype: string): boolean {
  return /^[<>|=][SU]\d+$/.test(dtype);
}

export function bytesPerValue(dtype: string): number {
  return Number(dtype.slice(2)) * (dtype[1] === 'U' ? 4 : 1);
}

/** With the fewest digits that tell it from its neighbours in float32. */
function singleAsText(value: number): string {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(Number(value.toPrecision(9)));
}

/** `S` is marked as ASCII, but those who write it put UTF-8 in. `U` is UTF-32. */
function fixedText(bytes: Buffer, dtype: string): string {
  if (dtype[1] === 'S') return bytes.toString('utf8').replace(/\0.*| +$/s, '');
  const pointAt = (at: number): number => (dtype[0] === '>' ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at));
  const points = Array.from({ length: bytes.length / 4 }, (_, index) => pointAt(4 * index));
  return points.map((point) => (point ? String.fromCodePoint(point > 0x10ffff ? 0xfffd : point) : '')).join('');
}

/** Booleans are `true` and `false`, NaN is empty, and 64-bit integers keep every digit. */
export function textsOf(stored: Uint8Array, dtype: string): string[] {
  const bytes = Buffer.from(new Uint8Array(stored).buffer);
  const size = bytesPerValue(dtype);
  const length = bytes.length / size;
  if (!isReal(dtype))
    return Array.from({ length }, (_, i) => fixedText(bytes.subarray(i * size, (i + 1) * size), dtype));
  const values = new ElementReader(elementOf(dtype)).decode(bytes); // This leaves the bytes little-endian.
  const type = dtype.slice(1);
  if (type === 'b1') return Array.from(values, (value) => String(value !== 0));
  if (type === 'i8') return Array.from(new BigInt64Array(bytes.buffer), String);
  if (type === 'u8') return Array.from(new BigUint64Array(bytes.buffer), String);
  const show = values instanceof Float32Array ? singleAsText : String;
  return Array.from(values, (value) => (Number.isNaN(value) ? '' : show(value)));
}
