/**
 * Two system calls that Node lacks. It can only try a read, and one that finds nothing throws, which takes longer than
 * a message on loopback. Nor can it offer its core to the rank that it waits for.
 */
import { loadFirst } from './shared-library.ts';

/** POLLIN and POLLOUT. */
export const READABLE = 1;
export const WRITABLE = 4;

export interface Watched {
  /** Without one, it always counts as ready. */
  readonly descriptor?: number;
  /** READABLE, WRITABLE or both. */
  readonly interest?: number;
}

export interface Libc {
  /** Those that can move bytes now, or have failed. */
  ready<T extends Watched>(sockets: T[]): T[];
  yield(): void;
}

/** Gives nothing where koffi or the library cannot be loaded. */
export async function loadLibc(): Promise<Libc | undefined> {
  const libc = await loadFirst(['libc.so.6', 'libSystem.B.dylib']).catch(() => undefined);
  if (!libc) return undefined;
  const poll = libc.library.func('poll', 'int', ['void *', 'unsigned long', 'int']);
  // A pollfd is the descriptor, an int, and then two shorts: the events of interest and those that occurred.
  let table = new Int32Array(0);
  return {
    ready(sockets) {
      if (table.length < 2 * sockets.length) table = new Int32Array(new ArrayBuffer(16 * sockets.length));
      for (let i = 0; i < sockets.length; i++) {
        table[2 * i] = sockets[i].descriptor ?? -1;
        table[2 * i + 1] = sockets[i].interest ?? 0;
      }
      poll(table, sockets.length, 0);
      return sockets.filter((_, i) => table[2 * i] < 0 || table[2 * i + 1] >>> 16 !== 0);
    },
    yield: libc.library.func('sched_yield', 'int', []),
  };
}
