/** Numbers that no typed array holds, decoded from a description of their bits. Bit 0 is the lowest. */
import type { NumericArray, NumericArrayType } from '../../matrix/panel.ts';

export interface Field {
  at: number;
  bits: number;
}

/** Laid out as in IEEE 754, with an implied leading bit. */
export interface FloatFields {
  /** In bytes: 1, 2, 4 or 8. */
  size: number;
  sign: number;
  exponent: Field;
  mantissa: Field;
  bias: number;
  /** The top exponent holds ordinary numbers, and only the last of them is NaN. */
  finite?: boolean;
}

export interface Conversion {
  size: number;
  type: NumericArrayType;
  /** From little-endian. */
  convert(bytes: DataView, target: NumericArray): void;
}

/** The number that an element's low and high 32 bits stand for. */
type Decode = (low: number, high: number) => number;

function take({ at, bits }: Field, low: number, high: number): number {
  if (at >= 32) return (high >>> (at - 32)) % 2 ** bits;
  return ((low >>> at) + (high % 2 ** Math.max(0, at + bits - 32)) * 2 ** (32 - at)) % 2 ** bits;
}

/** Elements of one or two bytes are looked up. */
function conversion(size: number, type: NumericArrayType, decode: Decode): Conversion {
  let known: NumericArray | undefined;
  function convert(bytes: DataView, target: NumericArray): void {
    if (size > 2) {
      for (let i = 0; i < target.length; i++) {
        target[i] = decode(bytes.getUint32(size * i, true), size > 4 ? bytes.getUint32(size * i + 4, true) : 0);
      }
      return;
    }
    known ??= new type(256 ** size).map((_, bits) => decode(bits, 0));
    const table = known;
    if (size === 1) for (let i = 0; i < target.length; i++) target[i] = table[bytes.getUint8(i)];
    else for (let i = 0; i < target.length; i++) target[i] = table[bytes.getUint16(2 * i, true)];
  }
  return { size, type, convert };
}

/** A float that fills its bytes with a sign, an exponent with the usual bias, and a mantissa. */
export function floatFields(size: number, exponentBits: number): FloatFields {
  const sign = 8 * size - 1;
  const [exponent, mantissa] = [
    { at: sign - exponentBits, bits: exponentBits },
    { at: 0, bits: sign - exponentBits },
  ];
  return { size, sign, exponent, mantissa, bias: 2 ** (exponentBits - 1) - 1 };
}

/** Whether every value is also one of the IEEE type `wider`. */
export function fitsIn({ exponent, mantissa, bias }: FloatFields, wider: FloatFields): boolean {
  const [top, least] = [2 ** exponent.bits - 2 - bias, bias + mantissa.bits];
  return mantissa.bits <= wider.mantissa.bits && top <= wider.bias && least <= wider.bias + wider.mantissa.bits;
}

export function floatConversion(fields: FloatFields): Conversion {
  const { size, sign, exponent, mantissa, bias, finite } = fields;
  const [top, unit] = [2 ** exponent.bits - 1, 2 ** mantissa.bits];
  return conversion(size, fitsIn(fields, floatFields(4, 8)) ? Float32Array : Float64Array, (low, high) => {
    const [power, fraction] = [take(exponent, low, high), take(mantissa, low, high)];
    const signum = take({ at: sign, bits: 1 }, low, high) ? -1 : 1;
    if (power === top && !finite) return fraction ? Number.NaN : signum * Number.POSITIVE_INFINITY;
    if (power === top && fraction === unit - 1) return Number.NaN;
    return signum * (Number(power > 0) + fraction / unit) * 2 ** (Math.max(power, 1) - bias);
  });
}

/** An integer in some of its bytes' bits, at most 53. The others may hold anything. */
export function integerConversion(size: number, field: Field, signed: boolean): Conversion {
  const count = 2 ** field.bits;
  return conversion(size, field.bits < 32 ? Int32Array : Float64Array, (low, high) => {
    const value = take(field, low, high);
    return signed && 2 * value >= count ? value - count : value;
  });
}
