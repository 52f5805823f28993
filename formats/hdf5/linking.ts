/** What two of the plug-ins need in order to work with this h5wasm, given to them as the library links them. */
import { inflateSync } from 'node:zlib';
import { library } from './library.ts';

const MAX_LZF_EXPANSION = 88;
const MAX_UNSTATED_BYTES = 1 << 26;

type FilterFunction = (flags: number, count: number, settings: number, size: number, ...buffer: number[]) => number;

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
  heap.writeUInt32LE(
    inflateSync(heap.subarray(packed, packed + packedSize), { maxOutputLength }).copy(heap, target),
    lengthAt,
  );
  return 0;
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

/**
 * The LZF plug-in fails unless its third setting gives it room for the chunk, and h5py writes none for texts, such as
 * the names in an `.h5ad`. So its filter, the one function of six arguments, is called with room enough.
 */
function mendLzf({ __indirect_function_table: table, __table_base }: Environment): void {
  let slot = __table_base;
  while (table.get(slot)?.length !== 6) slot++;
  const [filter, own] = [table.get(slot) as FilterFunction, library._malloc(12)];
  const mended: FilterFunction = (flags, count, settings, size, ...buffer) => {
    const heap = new DataView(library.HEAPU8.buffer);
    const stated = count > 2 ? heap.getUint32(settings + 8, true) : 0;
    heap.setUint32(own + 8, Math.max(stated, Math.min(MAX_LZF_EXPANSION * size, MAX_UNSTATED_BYTES)), true);
    return filter(flags, 3, own, size, ...buffer);
  };
  table.set(slot, asWasm(mended));
}

/** A plug-in as it is linked, which is the one moment at which it can be given what it lacks. */
class Plugin extends Instance {
  constructor(module: object, imports: { env: Environment }) {
    Object.assign(imports.env, { uncompress });
    super(module, imports);
    if ('lzf_decompress' in this.exports) mendLzf(imports.env);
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
