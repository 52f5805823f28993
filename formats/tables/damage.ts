/** Decoders signal damage with whatever exception they happen on. */
import { messageOf } from '../../base/errors.ts';
import { asDamage } from '../binary/bytes.ts';

/** The error to throw in place of one that was met while decoding `part`, such as `its footer`. */
export function decodingError(file: string, part: string, error: unknown): unknown {
  return asDamage(file, error, `${part} cannot be decoded (${messageOf(error)})`);
}

export function decoding<T>(file: string, part: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw decodingError(file, part, error);
  }
}
