/** Reading and writing a socket's descriptor without the event loop: through Node, or faster through libc. */
import { readSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';
import { codeOf } from '../base/errors.ts';
import { loadFirst } from '../base/shared-library.ts';

/** Moves up to `length` bytes, and returns their number, or undefined if it would have had to wait. */
type Move = (descriptor: number, bytes: Uint8Array, length: number) => number | undefined;

export interface SocketCalls {
  /** It gives 0 at the end of the stream. */
  readonly read: Move;
  readonly write: Move;
}

/** What `move` returns, or undefined if it would have had to wait. */
export function unlessBlocked(move: () => number): number | undefined {
  try {
    return move();
  } catch (error) {
    if (codeOf(error) === 'EAGAIN') return undefined;
    throw error;
  }
}

/** Node throws where it would have to wait, which takes longer than a message on loopback. */
export const NODE_CALLS: SocketCalls = {
  read: (descriptor, bytes, length) => unlessBlocked(() => readSync(descriptor, bytes, 0, length, null)),
  write: (descriptor, bytes, length) => unlessBlocked(() => writeSync(descriptor, bytes, 0, length)),
};

/** Call it only where `loadLibc` has succeeded. */
export async function loadLibcCalls(): Promise<SocketCalls> {
  const { library, koffi } = await loadFirst(['libc.so.6', 'libSystem.B.dylib']);
  const { errno } = koffi;
  const { EAGAIN, EINTR } = constants.errno;
  function bind(name: string): Move {
    const move = library.func(name, 'long', ['int', 'void *', 'unsigned long', 'int']);
    return (descriptor, bytes, length) => {
      const count = move(descriptor, bytes, length, 0);
      if (count >= 0) return count;
      const number = errno();
      if (number === EAGAIN || number === EINTR) return undefined;
      const code = getSystemErrorName(-number);
      throw Object.assign(new Error(`${name} failed with ${code}`), { code });
    };
  }
  return { read: bind('recv'), write: bind('send') };
}
