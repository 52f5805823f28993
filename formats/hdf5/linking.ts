/**
 * The plug-ins were built for an older h5wasm. They are given what they lack as the library links them, which relies
 * on how Emscripten does that: run the tests of the filters before changing `H5WASM_VERSION`.
 */
import { constants, inflateSync } from 'node:zlib';
import { isFailedAllocation } from '../../base/out-of-memory.ts';
import { allocate, library } from './library.ts';

const MAX_LZF_EXPANSION = 88;
const MAX_UNSTATED_BYTES = 1 << 26;
/** 900,000 symbols of 20 bits, and their tables. */
const MAX_BZIP2_BLOCK_BYTES = 2_400_000;
/** A plug-in calls them when it meets damage. To find one absent would leave the library unfit for other files. */
const PRINTING = ['fiprintf', '__small_fprintf', 'fwrite', 'fputc', 'fflush', 'puts'];

type FilterFunction = (
  flags: number,
  count: number,
  settings: number,
  size: number,
  roomAt: number,
  bufferAt: number,
) => number;

/** Of what Emscripten gives a plug-in. */
interface Environment {
  __indirect_function_table: { get(slot: number): FilterFunction | null; set(slot: number, to: FilterFunction): void };
  __table_base: number;
}

/** The types of Node leave it out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Record<string, unknown> };
};

const { Instance } = WebAssembly;

/** zlib's, which Blosc needs and h5wasm does not export. `lengthAt` holds the room in `target`, and then what was written. */
function uncompress(target: number, lengthAt: number, packed: number, packedSize: number): number {
  const heap = Buffer.from(library.HEAPU8.buffer);
  const maxOutputLength = heap.readUInt32LE(lengthAt);
  try {
    const bytes = inflateSync(heap.subarray(packed, packed + packedSize), { maxOutputLength });
    heap.writeUInt32LE(bytes.copy(heap, target), lengthAt);
    return constants.Z_OK;
  } catch (error) {
    if (isFailedAllocation(error)) throw error;
    return constants.Z_DATA_ERROR;
  }
}

/** Only a function of WebAssembly can stand in its tables, so this module imports one and exports it again. */
function asWasm(filter: FilterFunction): FilterFunction {
  const [i32, f] = [0x7f, 0x66];
  const sections = [
    [1, 1, 0x60, 6, ...Array(6).fill(i32), 1, i32], // One type: six integers to one.
    [2, 1, 1, f, 1, f, 0, 0], // Import f.f.
    [7, 1, 1, f, 0, 0], // Export it as f.
  ];
  const bytes = [...Buffer.from('\0asm\x01\0\0\0'), ...sections.flatMap(([id, ...body]) => [id, body.length, ...body])];
  return new Instance(new WebAssembly.Module(Uint8Array.from(bytes)), { f: { f: filter } }).exports.f as FilterFunction;
}

/** LZF fails unless its third setting gives it room for the chunk, and h5py writes none for texts, such as names. */
function mendLzf(filter: FilterFunction): FilterFunction {
  const own = allocate(12);
  return (flags, count, settings, size, roomAt, bufferAt) => {
    const heap = new DataView(library.HEAPU8.buffer);
    const stated = count > 2 ? heap.getUint32(settings + 8, true) : 0;
    heap.setUint32(own + 8, Math.max(stated, Math.min(MAX_LZF_EXPANSION * size, MAX_UNSTATED_BYTES)), true);
    return filter(flags, 3, own, size, roomAt, bufferAt);
  };
}

/** bzip2 waits for ever for the rest of a damaged stream. A sound one ends before the zeros, and any other fails in them. */
function mendBzip2(filter: FilterFunction): FilterFunction {
  return (flags, count, settings, size, roomAt, bufferAt) => {
    const length = size + MAX_BZIP2_BLOCK_BYTES;
    const padded = allocate(length);
    const heap = Buffer.from(library.HEAPU8.buffer);
    const packed = heap.readUInt32LE(bufferAt);
    heap.copyWithin(padded, packed, packed + size).fill(0, padded + size, padded + length);
    heap.writeUInt32LE(padded, bufferAt);
    library._free(packed);
    return filter(flags, count, settings, length, roomAt, bufferAt);
  };
}

/** A plug-in's filter is the one function of six arguments that it puts in the table. */
function replaceFilter(environment: Environment, mend: (filter: FilterFunction) => FilterFunction): void {
  const table = environment.__indirect_function_table;
  let slot = environment.__table_base;
  while (table.get(slot)?.length !== 6) slot++;
  table.set(slot, asWasm(mend(table.get(slot) as FilterFunction)));
}

/** A plug-in as it is linked, which is the one moment at which it can be given what it lacks. */
class Plugin extends Instance {
  constructor(module: object, imports: { env: Environment }) {
    const errno = allocate(4);
    const silent = Object.fromEntries(PRINTING.map((name) => [name, () => 0]));
    Object.assign(imports.env, silent, { uncompress, __errno_location: () => errno });
    super(module, imports);
    if ('lzf_decompress' in this.exports) replaceFilter(imports.env, mendLzf);
    if ('BZ2_bzDecompress' in this.exports) replaceFilter(imports.env, mendBzip2);
  }
}

/** Runs calls into the library, any of which may link a plug-in. No other code runs in the meantime. */
export function linkingPlugins<T>(action: () => T): T {
  const before = WebAssembly.Instance;
  WebAssembly.Instance = Plugin as typeof Instance;
  try {
    return action();
  } finally {
    WebAssembly.Instance = before;
  }
}
