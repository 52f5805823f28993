/**
 * Life under `ulimit -v`, which clusters often set. Node reserves 10 GB of addresses around each WebAssembly memory,
 * such as the HDF5 library's, unless it was told otherwise when it started.
 */
import { readFileSync } from 'node:fs';
import { loadFirst } from './shared-library.ts';

export const NO_GUARD_PAGES = '--disable-wasm-trap-handler';

const WASM_PAGE = 2 ** 16;
const MOST_WASM_BYTES = 2 ** 32;

/** What Node reserves before it has done any work. */
const NODE_BYTES = 2 ** 30;

const F_SETFD = 2;

/** The bytes that the limit leaves beside Node itself, or Infinity. Only Linux enforces one. */
export function addressSpace(): number {
  try {
    const limit = /^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'));
    return limit ? Math.max(0, Number(limit[1]) - NODE_BYTES) : Infinity;
  } catch {
    return Infinity;
  }
}

/** Node's flags for a process that inherits this one's limit. Without a limit there are none, as they slow the start. */
export function addressSpaceFlags(): string[] {
  const bytes = addressSpace();
  if (bytes === Infinity) return [];
  // A WebAssembly memory reserves at once all that it may grow to, so it is held to a quarter.
  const pages = Math.ceil(Math.min(Math.max(bytes, NODE_BYTES) / 4, MOST_WASM_BYTES) / WASM_PAGE);
  return [NO_GUARD_PAGES, `--wasm-max-mem-pages=${pages}`];
}

/**
 * Starts this program again with those flags, if it lacks them. It stays the same process, which mpirun or srun knows
 * by its id and by its descriptors. Where that cannot be done it goes on as it is, since most formats need no flag.
 */
export async function restartWithinAddressSpace(): Promise<void> {
  const flags = addressSpaceFlags();
  if (flags.length === 0 || process.execArgv.includes(NO_GUARD_PAGES)) return;
  const libc = await loadFirst(['libc.so.6']).catch(() => undefined);
  if (!libc) return;
  // Node has marked the descriptors that it inherited to be closed.
  const fcntl = libc.library.func('int fcntl(int descriptor, int command, ...)');
  for (const descriptor of [0, 1, 2, Number(process.env.PMI_FD) || 0]) fcntl(descriptor, F_SETFD, 'int', 0);
  const execv = libc.library.func('int execv(const char *path, const char **arguments)');
  execv(process.execPath, [process.execPath, ...flags, ...process.execArgv, ...process.argv.slice(1), null]);
}
