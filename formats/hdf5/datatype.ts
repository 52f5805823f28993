/**
 * What a dataset's bits mean. h5wasm tells only a type's class, size and sign, by which bfloat16 would pass for
 * float16, so the rest is read from the object's header (HDF5 File Format Specification, section IV.A.2.d).
 */
import { isDeepStrictEqual } from 'node:util';
import type { Metadata } from 'h5wasm';
import { InputError } from '../../base/errors.ts';
import { type FloatFields, fitsIn, floatConversion, floatFields, integerConversion } from '../binary/bit-fields.ts';
import { type Element, elementOf } from '../binary/elements.ts';
import type { ObjectHeaders } from './object-headers.ts';

const DATATYPE = 0x03;
const [INTEGER, FLOAT, ENUMERATION] = [0, 1, 8];
const SHARED = 2;
const IEEE: Record<number, FloatFields> = { 2: floatFields(2, 5), 4: floatFields(4, 8), 8: floatFields(8, 11) };
const X86_LONG_DOUBLE = { ...floatFields(10, 15), size: 16 };

/** The description of an object's type, unless it lies in the file's table of shared messages. */
function datatypeAt(headers: ObjectHeaders, address: number, committed = false): Buffer | undefined {
  const { flags = 0, body } = headers.message(address, DATATYPE) ?? {};
  if (!body || !(flags & SHARED)) return body;
  const [version, kind] = body;
  if (committed || (version === 3 && kind === 1)) return undefined;
  return datatypeAt(headers, headers.addressIn(body, version === 1 ? 8 + headers.lengthBytes : 2), true);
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
export function storedElement(headers: ObjectHeaders, name: string, address: number, metadata: Metadata): Element {
  const { size, signed } = metadata;
  let type = datatypeAt(headers, address);
  if (type && (type[0] & 15) === ENUMERATION) type = type.subarray(8);
  // Without a description, only the sizes at which no common type differs from the standard one are taken.
  if (!type && metadata.type === INTEGER) return elementOf(`<${signed ? 'i' : 'u'}${size}`);
  if (!type && metadata.type === FLOAT && (size === 4 || size === 8)) return elementOf(`<f${size}`);
  const element = type && (metadata.type === FLOAT ? floatElement : integerElement)(type, size);
  if (element) return { ...element, bigEndian: false };
  throw new InputError(`${name} has a ${8 * size}-bit type that cannot be decoded exactly. Write it as float64.`);
}
