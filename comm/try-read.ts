/** A read that finds nothing without throwing, so that a rank can wait on one socket with one system call a turn. */
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { loadFirst } from '../base/shared-library.ts';

/** The number of bytes read, which is 0 at the end of the stream, or undefined if none have come. */
export type TryRead = (descriptor: number, into: Uint8Array) => number | undefined;

/** Call it only where `loadLibc` has succeeded. */
export async function loadTryRead(): Promise<TryRead> {
  const { library, koffi } = await loadFirst(['libc.so.6', 'libSystem.B.dylib']);
  const read = library.func('read', 'long', ['int', 'void *', 'unsigned long']);
  const { EAGAIN, EINTR } = constants.errno;
  return (descriptor, into) => {
    const count = read(descriptor, into, into.length);
    if (count >= 0) return count;
    const errno = koffi.errno();
    if (errno === EAGAIN || errno === EINTR) return undefined;
    const code = getSystemErrorName(-errno);
    throw Object.assign(new Error(`read failed with ${code}`), { code });
  };
}
