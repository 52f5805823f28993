/**
 * What a dataset's bits mean. h5wasm tells only a type's class, size and sign, by which bfloat16 would pass for
 * float16, so the rest is read from the object's header (HDF5 File Format Specification, sections IV.A.1 and IV.A.2).
 */
import { isDeepStrictEqual } from 'node:util';
import type { Metadata } from 'h5wasm';
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { type FloatFields, fitsIn, floatConversion, floatFields, integerConversion } from '../binary/bit-fields.ts';
import { readBytes } from '../binary/bytes.ts';
import { type Element, elementOf } from '../binary/elements.ts';
import { superblockOf } from './signature.ts';

const [DATATYPE, CONTINUATION] = [0x03, 0x10];
const [INTEGER, FLOAT, ENUMERATION] = [0, 1, 8];
const SHARED = 2;
const IEEE: Record<number, FloatFields> = { 2: floatFields(2, 5), 4: floatFields(4, 8), 8: floatFields(8, 11) };
const X86_LONG_DOUBLE = { ...floatFields(10, 15), size: 16 };

/** Reads object headers, which the library has already found sound. */
class Headers {
  private readonly base: number;
  private readonly addressBytes: number;
  private readonly lengthBytes: number;

  constructor(private readonly source: ByteSource) {
    this.base = superblockOf(source) ?? 0;
    const start = readBytes(source, this.base, 16);
    [this.addressBytes, this.lengthBytes] = start.subarray(start[8] < 2 ? 13 : 9);
  }

  /** The description of an object's type, unless it lies in the file's table of shared messages. */
  datatype(address: number, committed = false): Buffer | undefined {
    for (const { type, flags, body } of this.messages(address)) {
      if (type !== DATATYPE) continue;
      if (!(flags & SHARED)) return body;
      const [version, kind] = body;
      if (committed || (version === 3 && kind === 1)) return undefined;
      return this.datatype(unsigned(body, version === 1 ? 8 + this.lengthBytes : 2, this.addressBytes), true);
    }
    return undefined;
  }

  private read(address: number, length: number): Buffer {
    return readBytes(this.source, this.base + address, length);
  }

  private *messages(address: number): Generator<{ type: number; flags: number; body: Buffer }> {
    const start = this.read(address, 16);
    const modern = start.toString('latin1', 0, 4) === 'OHDR';
    const options = start[5];
    const [at, width] = modern ? [6 + (options & 32 ? 16 : 0) + (options & 16 ? 4 : 0), 1 << (options & 3)] : [8, 4];
    const blocks = new Map([
      [address + (modern ? at + width : 16), unsigned(this.read(address + at, width), 0, width)],
    ]);
    const [typeBytes, prefix] = modern ? [1, options & 4 ? 6 : 4] : [2, 8];
    // A further block of the modern kind lies between a signature and a checksum.
    const margin = modern ? 4 : 0;
    for (const block of blocks) {
      for (let rest = this.read(...block); rest.length >= prefix; ) {
        const [type, end] = [unsigned(rest, 0, typeBytes), prefix + rest.readUInt16LE(typeBytes)];
        const body = rest.subarray(prefix, end);
        yield { type, flags: rest[typeBytes + 2], body };
        if (type === CONTINUATION) {
          const length = unsigned(body, this.addressBytes, this.lengthBytes);
          blocks.set(unsigned(body, 0, this.addressBytes) + margin, length - 2 * margin);
        }
        rest = rest.subarray(end);
      }
    }
  }
}

function unsigned(bytes: Buffer, at: number, size: number): number {
  return bytes.readUIntLE(at, Math.min(size, 6));
}

function integerElement(type: Buffer, size: number): Omit<Element, 'bigEndian'> | undefined {
  const [signed, field] = [(type[1] & 8) > 0, { at: type.readUInt16LE(8), bits: type.readUInt16LE(10) }];
  if (field.at === 0 && field.bits === 8 * size) return elementOf(`<${signed ? 'i' : 'u'}${size}`);
  if (field.bits > 53 || field.at + field.bits > 8 * size) return undefined;
  return { name: `${signed ? 'int' : 'uint'}${field.bits}`, ...integerConversion(size, field, signed) };
}

function floatElement(type: Buffer, size: number): Omit<Element, 'bigEndian'> | undefined {
  const [exponent, mantissa] = [12, 14].map((at) => ({ at: type[at], bits: type[at + 1] }));
  const fields = { size, sign: type[2], exponent, mantissa, bias: type.readUInt32LE(16) };
  const [implied, vax] = [((type[1] >> 4) & 3) === 2, type[1] & 64];
  if (vax) return undefined;
  if (isDeepStrictEqual(fields, implied ? IEEE[size] : X86_LONG_DOUBLE)) return elementOf(`<f${size}`);
  if (!implied || size > 8 || !fitsIn(fields, IEEE[8])) return undefined;
  const described = `float with ${exponent.bits} bits of exponent and ${mantissa.bits} of mantissa`;
  return { name: isDeepStrictEqual(fields, floatFields(2, 8)) ? 'bfloat16' : described, ...floatConversion(fields) };
}

/** The element of the numeric dataset whose header is at `address`, in the little-endian form that the library gives. */
export function storedElement(source: ByteSource, name: string, address: number, metadata: Metadata): Element {
  const { size, signed } = metadata;
  let type = new Headers(source).datatype(address);
  if (type && (type[0] & 15) === ENUMERATION) type = type.subarray(8);
  // Without a description, only the sizes at which no common type differs from the standard one are taken.
  if (!type && metadata.type === INTEGER) return elementOf(`<${signed ? 'i' : 'u'}${size}`);
  if (!type && metadata.type === FLOAT && (size === 4 || size === 8)) return elementOf(`<f${size}`);
  const element = type && (metadata.type === FLOAT ? floatElement : integerElement)(type, size);
  if (element) return { ...element, bigEndian: false };
  throw new InputError(`${name} has a ${8 * size}-bit type that cannot be decoded exactly. Write it as float64.`);
}
