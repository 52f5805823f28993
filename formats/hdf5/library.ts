/** h5wasm's browser build, whose file system is in memory: it can reach nothing but the bytes that are given to it. */
import { throwWithMemoryRemedy } from '../../base/out-of-memory.ts';

/** Its classes, and the C library under them. Both are set by `loadLibrary`. */
export let h5wasm: typeof import('h5wasm');
export let library: Awaited<typeof h5wasm.ready>;

export async function loadLibrary(): Promise<void> {
  h5wasm = await import('h5wasm').catch(throwWithMemoryRemedy);
  library = await h5wasm.ready.catch(throwWithMemoryRemedy);
  // Without this, a failed read returns uninitialised memory.
  library.activate_throwing_error_handler();
}

/** Takes bytes of the library's memory, which the caller frees. `isFailedAllocation` knows the error by its words. */
export function allocate(size: number): number {
  const pointer = library._malloc(size) >>> 0;
  if (pointer === 0) throw new Error(`The HDF5 library has no room for ${size} bytes.`);
  return pointer;
}
