/** Stored values as numbers, and as the texts of labels and ids. Values that differ give texts that differ. */
import { isUtf8 } from 'node:buffer';

function bufferOf({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}

/** Bytes that are not text are given in hexadecimal, since decoding would make different ones equal. */
export function bytesText(bytes: Uint8Array): string {
  return isUtf8(bytes) ? bufferOf(bytes).toString() : `0x${bufferOf(bytes).toString('hex')}`;
}

export function uuidText(bytes: Uint8Array): string {
  return bufferOf(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** From big-endian bytes in two's complement. */
export function signedInteger(bytes: Uint8Array): bigint {
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bufferOf(bytes).toString('hex')}`));
}

/** An integer divided by 10 to the `scale`. Reading the digits rounds once, where a division could round twice. */
export function decimalValue(integer: number | bigint, scale: number): number {
  return Number(scale === 0 ? integer : `${integer}e${-scale}`);
}

/** The same, with every digit. */
export function decimalText(integer: bigint, scale: number): string {
  if (!(scale > 0 && scale < 100)) return scale === 0 ? String(integer) : `${integer}e${-scale}`;
  const digits = String(integer < 0 ? -integer : integer).padStart(scale + 1, '0');
  return `${integer < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`.replace(/\.?0*$/, '');
}
