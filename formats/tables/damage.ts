/** Decoders signal damage with whatever exception they happen on. Not every exception is the file's fault. */
import { InputError, messageOf } from '../../base/errors.ts';
import { isFailedAllocation } from '../../base/out-of-memory.ts';
import { damaged } from '../binary/bytes.ts';

/** False for an error that already has its explanation, for a lack of memory, and for a failed system call. */
export function isDamage(error: unknown): boolean {
  return !(error instanceof InputError || isFailedAllocation(error) || (error as NodeJS.ErrnoException).syscall);
}

/** The error to throw in place of one that was met while decoding `part`, such as `its footer`. */
export function decodingError(file: string, part: string, error: unknown): unknown {
  return isDamage(error) ? damaged(file, `${part} cannot be decoded (${messageOf(error)})`) : error;
}

export function decoding<T>(file: string, part: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw decodingError(file, part, error);
  }
}
