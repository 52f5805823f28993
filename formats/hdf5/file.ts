/** The HDF5 library, compiled to WebAssembly, reading a `ByteSource`. */

import type { Group, Dataset as Hdf5Dataset, Metadata } from 'h5wasm';
import { randomMark } from '../../base/claim.ts';
import { InputError, messageOf } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { product } from '../../matrix/dense.ts';
import { asDamage, damaged, readBytes } from '../binary/bytes.ts';
import { type Element, ElementReader, elementOf, isReal } from '../binary/elements.ts';
import type { Attribute } from '../fields/variable.ts';
import { storedElement } from './datatype.ts';
import { allocate, h5wasm, library } from './library.ts';
import { linkingPlugins } from './linking.ts';
import { ObjectHeaders } from './object-headers.ts';

/** A file in Emscripten's in-memory file system. */
interface MemoryNode {
  usedBytes: number;
  stream_ops: { read(stream: unknown, heap: Int8Array, offset: number, length: number, position: number): number };
}

/** By the number of their class. Booleans are stored as an enumeration, which is class 8. */
const KINDS: Record<number, string> = { 0: 'i', 1: 'f', 3: 'S', 8: 'i' };

/** Faults that are not damage, by the library's words for them. */
const EXPLANATIONS: [string, string][] = [
  ['truncated file', 'is cut short. Copy or write it again'],
  ['already open for write', 'is still being written, or was never closed. Close it, or run h5clear -s on it'],
  ['external raw data file', 'keeps its values in other files. Copy them into it with h5repack -l CONTI'],
];

/** The library's memory ends at 2 GiB, and a chunk is held several times over. */
export const MAX_CHUNK_BYTES = 400 << 20;
/** What the library may need for anything but a large chunk. */
const WORKING_BYTES = 1 << 25;

const TYPED_AS_DATA = /^(_FillValue|missing_value|valid_(range|min|max))$/;

const HEAP_SIGNATURE = 'GCOL\x01\0\0\0';
/** Of a global heap, and of each object in it. */
const HEAP_HEADER_BYTES = 16;

/** As NumPy would name it, such as `<f8`. */
export function dtypeOf({ type, size, signed, littleEndian }: Metadata): string {
  const kind = KINDS[type] ?? 'V';
  return `${littleEndian ? '<' : '>'}${kind === 'i' && !signed ? 'u' : kind}${size}`;
}

export function isText({ type }: Metadata): boolean {
  return KINDS[type] === 'S';
}

/** Floats of one byte have no name in NumPy. */
export function isNumeric(metadata: Metadata): boolean {
  return /^.f1$/.test(dtypeOf(metadata)) || isReal(dtypeOf(metadata));
}

/** The library delivers little-endian values whatever is stored. */
function readerFor(metadata: Metadata): ElementReader {
  return new ElementReader(elementOf(`<${dtypeOf(metadata).slice(1)}`));
}

/** A global heap has no checksum, and the library never leaves one in which a step to the next object is 0. */
function checkHeap(source: ByteSource, position: number): void {
  const heap = readBytes(source, position, readBytes(source, position + 8, 4).readUInt32LE());
  for (let at = HEAP_HEADER_BYTES; at + HEAP_HEADER_BYTES <= heap.length; ) {
    const [isFreeSpace, size] = [heap.readUInt16LE(at) === 0, heap.readUInt32LE(at + 8)];
    const step = isFreeSpace ? size : HEAP_HEADER_BYTES + 8 * Math.ceil(size / 8);
    at += step;
    if (step === 0 || at > heap.length) throw damaged(source.name, 'the objects in a heap do not fit it');
  }
}

export class Hdf5File {
  readonly root: InstanceType<typeof h5wasm.File>;
  private readonly path = `/input-${randomMark()}`;
  private readFailure?: unknown;

  constructor(readonly source: ByteSource) {
    library.FS.writeFile(this.path, '');
    const node = library.FS.lookupPath(this.path, {}).node as unknown as MemoryNode;
    node.usedBytes = source.size;
    node.stream_ops = { ...node.stream_ops, read: (_, heap, ...range) => this.serve(heap, ...range) };
    try {
      this.root = this.guard(() => new h5wasm.File(this.path, 'r'));
    } catch (error) {
      library.FS.unlink(this.path);
      throw error;
    }
  }

  /** Runs calls into the library, and turns its error stack into one sentence. They may unpack the dataset at `path`. */
  guard<T>(action: () => T, path?: string): T {
    try {
      return linkingPlugins(action);
    } catch (error) {
      if (this.readFailure || error instanceof InputError) throw this.readFailure ?? error;
      // The library has the same words for damage and for a lack of memory. This throws in the second case.
      library._free(allocate(this.bytesToUnpack(path)));
      const causes = [...messageOf(error).matchAll(/#\d+: .*? in \w+\(\): (.*)/g)].map((match) => match[1]);
      const cause = causes.at(-1) ?? 'the HDF5 library cannot read it';
      const { name } = this.source;
      const known = EXPLANATIONS.find(([words]) => cause.includes(words));
      throw known ? new InputError(`${name} ${known[1]}.`) : asDamage(name, error, cause);
    }
  }

  /** What messages call it. */
  nameOf({ path }: Hdf5Dataset): string {
    return `${path.slice(1)} in ${this.source.name}`;
  }

  /** Runs what reads a dataset's header itself. */
  inHeader<T>({ path }: Hdf5Dataset, read: (headers: ObjectHeaders, address: number) => T): T {
    return this.guard(() => {
      // A reference to an object is the address of its header.
      const address = Buffer.from(library.create_object_reference(this.root.file_id, path)).readUIntLE(0, 6);
      return read(new ObjectHeaders(this.source), address);
    });
  }

  /** Of a numeric dataset, by the whole description of its type. */
  elementOf(dataset: Hdf5Dataset): Element {
    return this.inHeader(dataset, (headers, address) =>
      storedElement(headers, this.nameOf(dataset), address, dataset.metadata),
    );
  }

  /** Whether the path is a soft link: a second name for something, or for nothing. */
  isAlias(path: string): boolean {
    return this.root.get_link(path) !== null;
  }

  /** The object at a path from the root, or null. */
  find(path: string): ReturnType<Group['get']> {
    const slash = path.lastIndexOf('/');
    if (slash > 0 && !(this.find(path.slice(0, slash)) instanceof h5wasm.Group)) return null;
    try {
      return this.root.get(`/${path}`);
    } catch (error) {
      // The library fails on a link into a group that is not there.
      if (/component not found/.test(messageOf(error))) return null;
      throw error;
    }
  }

  /** Looks up an object's attributes. One that is neither text nor real numbers has no values. */
  attributesOf(object: Hdf5Dataset | Group): (name: string) => Attribute | undefined {
    const attributes = this.guard(() => object.attrs);
    const read = (name: string): Attribute => {
      const attribute = attributes[name];
      const { metadata } = attribute;
      if (isText(metadata)) return [attribute.value ?? []].flat().join(' ');
      const dtype = dtypeOf(metadata);
      // A fill value or a limit has its dataset's type, if that is of the same class and size.
      const ownType =
        object instanceof h5wasm.Dataset && TYPED_AS_DATA.test(name) && dtypeOf(object.metadata) === dtype;
      if (!(ownType ? isNumeric(metadata) : isReal(dtype)) || !metadata.shape) return { values: [], integer: false };
      const reader = ownType ? new ElementReader(this.elementOf(object)) : readerFor(metadata);
      const values = this.fetch(
        metadata.size * metadata.total_size,
        (pointer) => library.get_attribute_data(this.root.file_id, object.path, name, pointer),
        (bytes) => [...reader.decode(bytes)],
      );
      return { values, integer: dtype[1] !== 'f' };
    };
    return (name) => (Object.hasOwn(attributes, name) ? this.guard(() => read(name)) : undefined);
  }

  /** A box of a dataset as little-endian bytes. This spares the two fresh copies that `Dataset.slice` makes. */
  readBox<T>(path: string, size: number, corner: number[], lengths: number[], use: (bytes: Uint8Array) => T): T {
    const lists = [lengths, corner, corner.map(() => 1)];
    const [count, offset, strides] = lists.map((list) => (list.length > 0 ? list.map(BigInt) : null)); // A scalar has no box.
    return this.fetch(
      size * product(lengths),
      (pointer) => library.get_dataset_data(this.root.file_id, path, count, offset, strides, pointer),
      use,
      path,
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

  /** A filter doubles its buffer until the chunk fits, and so may hold three times its size. */
  private bytesToUnpack(path?: string): number {
    const metadata =
      path === undefined ? undefined : this.guard(() => library.get_dataset_metadata(this.root.file_id, path));
    const chunk = metadata?.chunks ? product(metadata.chunks) * metadata.size : 0;
    return Math.max(WORKING_BYTES, 3 * Math.min(chunk, MAX_CHUNK_BYTES));
  }

  /** Has the library fill `size` bytes of its own memory, which are valid during `use`. */
  private fetch<T>(size: number, fill: (pointer: bigint) => void, use: (bytes: Uint8Array) => T, path?: string): T {
    const pointer = allocate(size);
    try {
      this.guard(() => fill(BigInt(pointer)), path);
      return use(library.HEAPU8.subarray(pointer, pointer + size));
    } finally {
      library._free(pointer);
    }
  }

  private serve(heap: Int8Array, offset: number, length: number, position: number): number {
    const count = Math.max(0, Math.min(length, this.source.size - position));
    try {
      const bytes = Buffer.from(heap.buffer, offset, count);
      this.source.read(bytes, position);
      if (bytes.toString('latin1', 0, 8) === HEAP_SIGNATURE) checkHeap(this.source, position);
    } catch (error) {
      this.readFailure = error;
      throw error;
    }
    return count;
  }
}
