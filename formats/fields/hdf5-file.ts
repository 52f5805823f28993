/** The HDF5 library, compiled to WebAssembly, reading a `ByteSource`. */
import h5wasm from 'h5wasm';
import { InputError, messageOf } from '../../comm/errors.ts';
import type { ByteSource } from '../../comm/storage.ts';
import { damaged } from '../binary/bytes.ts';

/** A file in Emscripten's in-memory file system. */
interface MemoryNode {
  usedBytes: number;
  stream_ops: { read(stream: unknown, heap: Int8Array, offset: number, length: number, position: number): number };
}

/** The browser build, whose file system is in memory: it can reach nothing but the bytes that are given to it. */
const library = await h5wasm.ready;
// Without this, a failed read returns uninitialised memory.
library.activate_throwing_error_handler();

let mounted = 0;

export class Hdf5File {
  readonly root: InstanceType<typeof h5wasm.File>;
  private readonly path = `/input-${mounted++}`;
  /** Where the library last read. */
  private lastRead = -1;
  private readFailure?: unknown;

  constructor(readonly source: ByteSource) {
    library.FS.writeFile(this.path, '');
    const node = library.FS.lookupPath(this.path, {}).node as unknown as MemoryNode;
    node.usedBytes = source.size;
    node.stream_ops = { ...node.stream_ops, read: (_, heap, ...range) => this.serve(heap, ...range) };
    this.root = this.guard(() => new h5wasm.File(this.path, 'r'));
  }

  /** Runs calls into the library, and turns its error stack into one sentence. */
  guard<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (error instanceof InputError || this.readFailure) throw this.readFailure ?? error;
      const causes = [...messageOf(error).matchAll(/#\d+: .*? in \w+\(\): (.*)/g)].map((match) => match[1]);
      const cause = causes.at(-1) ?? 'the HDF5 library cannot read it';
      const { name } = this.source;
      if (cause.startsWith('truncated file')) throw new InputError(`${name} is cut short. Copy or write it again.`);
      if (cause.includes('already open for write')) {
        throw new InputError(`${name} is still being written, or was never closed. Close it, or run h5clear -s on it.`);
      }
      throw damaged(name, cause);
    }
  }

  /**
   * A box of a dataset as little-endian bytes, in the library's own memory and valid during `use`.
   * This spares the two fresh copies that `Dataset.slice` makes.
   */
  readBox<T>(path: string, size: number, corner: number[], lengths: number[], use: (bytes: Uint8Array) => T): T {
    const bytes = lengths.reduce((total, length) => total * length, size);
    const pointer = library._malloc(bytes) >>> 0;
    if (pointer === 0) throw new Error(`The HDF5 library has no room for ${bytes} bytes of ${this.source.name}.`);
    try {
      const [count, offset, strides] = [lengths, corner, corner.map(() => 1)].map((list) => list.map(BigInt));
      this.guard(() => library.get_dataset_data(this.root.file_id, path, count, offset, strides, BigInt(pointer)));
      return use(library.HEAPU8.subarray(pointer, pointer + bytes));
    } finally {
      library._free(pointer);
    }
  }

  /** The byte from which the library fetches one element. It does not tell where data lies, but it shows. */
  positionOf(path: string, size: number, index: number[]): number {
    this.lastRead = -1;
    return this.readBox(
      path,
      size,
      index,
      index.map(() => 1),
      () => this.lastRead,
    );
  }

  /** Leaves the source open. */
  close(): void {
    try {
      this.root.close();
    } catch {
      // After a failed read the library may fail here too, and the first failure is the one to report.
    }
    library.FS.unlink(this.path);
  }

  private serve(heap: Int8Array, offset: number, length: number, position: number): number {
    const count = Math.max(0, Math.min(length, this.source.size - position));
    this.lastRead = position;
    try {
      this.source.read(new Uint8Array(heap.buffer, offset, count), position);
    } catch (error) {
      this.readFailure = error;
      throw error;
    }
    return count;
  }
}
