/** The arrays and attributes of an HDF5 file, as PyTables writes them for pandas. */
import type { Dataset, Group, Metadata } from 'h5wasm';
import { InputError } from '../../base/errors.ts';
import type { Range } from '../../matrix/partition.ts';
import { damaged } from '../binary/bytes.ts';
import { requireReadable } from '../hdf5/array.ts';
import { dtypeOf, Hdf5File, isText } from '../hdf5/file.ts';
import { h5wasm, library } from '../hdf5/library.ts';
import { decoding } from '../tables/damage.ts';
import { SAMPLE_ROWS } from '../tables/roles.ts';
import { arrayItems } from './objects.ts';
import { unpickle } from './pickle.ts';

/** Columns of one type that are stored together: an array, or a member of each of a table's records. */
export interface Block {
  path: string;
  width: number;
  /** As NumPy names it, such as `<f8`, `|b1` or `|S12`, or `object` for a pickle. */
  dtype: string;
  /** Of an array: its number of axes, and whether its one column lies along the last. */
  axes?: number;
  across?: boolean;
  /** Of a table's member: the bytes in a record, and those before the member. */
  record?: { size: number; offset: number };
  /** What pandas makes of the values, such as `datetime64[ns]`. */
  type: string;
  zone?: string;
  /** The texts that the values are positions in, and whether those are numbers. */
  categories?: { texts: (string | null)[]; numeric: boolean };
  /** The text that stands for a missing one. */
  missing?: string;
}

const [BITFIELD, VARIABLE_LENGTH] = [4, 9];
/** From so many bytes a call copies faster than a loop. */
const LONG_COPY = 64;

/** PyTables stores booleans as fields of bits, and objects as one pickle. */
export function storedType(metadata: Metadata): string {
  if (metadata.type === BITFIELD) return '|b1';
  if (metadata.type === VARIABLE_LENGTH) return 'object';
  return `${isText(metadata) ? '|' : '<'}${dtypeOf(metadata).slice(1)}`;
}

export function itemSize({ dtype }: Block): number {
  return Number(dtype.slice(2));
}

export class Store {
  /** A table's records hold every block, so those that were last read are kept for the next. */
  private last?: { key: string; bytes: Uint8Array };

  /** `firstObjects` has the first rows of each pickled block, by which every column in it is judged. */
  constructor(
    readonly file: Hdf5File,
    private readonly firstObjects = new Map<Block, unknown[]>(),
  ) {}

  /** Reads from the file opened anew, since labels are read long after it has been closed. */
  *reopening<T>(read: (store: Store) => Iterable<T>): Generator<T> {
    const file = new Hdf5File(this.file.source);
    try {
      yield* read(new Store(file, this.firstObjects));
    } finally {
      file.close();
    }
  }

  /** Runs what relies on pandas' layout, which a damaged file may break in any way. */
  guard<T>(action: () => T): T {
    return decoding(this.file.source.name, 'its pandas frame', action);
  }

  dataset(path: string): Dataset {
    const found = this.file.guard(() => this.file.find(path));
    if (!(found instanceof h5wasm.Dataset)) throw damaged(this.file.source.name, `its pandas frame has no ${path}`);
    requireReadable(this.file, found);
    return found;
  }

  /** A text or a number, or the object that it is a pickle of. A pickle's bytes are not UTF-8, so they are read raw. */
  attribute(path: string, name: string): unknown {
    const { file } = this;
    const attribute = file.guard(() => (file.find(path) as Group | null)?.attrs?.[name]);
    if (!attribute?.metadata.shape) return undefined;
    const { metadata } = attribute;
    if (!isText(metadata) || metadata.vlen || metadata.total_size !== 1) return file.guard(() => attribute.value);
    const pointer = library._malloc(metadata.size) >>> 0;
    try {
      file.guard(() => library.get_attribute_data(file.root.file_id, `/${path}`, name, BigInt(pointer)));
      const bytes = Buffer.from(library.HEAPU8.subarray(pointer, pointer + metadata.size));
      const text = bytes.toString().replace(/\0+$/, '');
      return text === 'N.' || /^[(cIV].*\n.*\.$/s.test(text) ? unpickle(bytes) : text;
    } finally {
      library._free(pointer);
    }
  }

  /** The items of a pickled block, row by row. */
  objects(path: string): unknown[] {
    const [bytes] = this.file.guard(() => this.dataset(path).value) as Uint8Array[];
    const items = this.guard(() => arrayItems(unpickle(bytes)));
    if (items) return items;
    const fault = `${path} in ${this.file.source.name} holds Python objects that rankwise does not read`;
    throw new InputError(`${fault}. Write the frame with to_parquet.`);
  }

  /** The same, for at least so many rows. A pickle can only be read whole. */
  objectRows(block: Block, rows: number): unknown[] {
    const items = (rows <= SAMPLE_ROWS && this.firstObjects.get(block)) || this.objects(block.path);
    this.firstObjects.set(block, items.slice(0, SAMPLE_ROWS * block.width));
    return items;
  }

  /** A fresh copy of some rows of the columns from `first` on, in C order. */
  bytes(block: Block, { start, end }: Range, first = 0, width = block.width): Uint8Array {
    const { path, record, axes, across } = block;
    const [size, count] = [itemSize(block), end - start];
    const copy = (bytes: Uint8Array): Uint8Array => bytes.slice();
    if (count === 0) return new Uint8Array(0);
    if (!record) {
      const [corner, lengths] = [
        [start, first],
        [count, width],
      ].map((pair) => (across ? pair.reverse() : pair.slice(0, axes)));
      return this.file.readBox(`/${path}`, size, corner, lengths, copy);
    }
    const key = `${path} ${start} ${end}`;
    if (this.last?.key !== key)
      this.last = { key, bytes: this.file.readBox(`/${path}`, record.size, [start], [count], copy) };
    const [records, length] = [this.last.bytes, width * size];
    const bytes = new Uint8Array(count * length);
    for (let from = record.offset + first * size, to = 0; to < bytes.length; from += record.size, to += length) {
      if (length >= LONG_COPY) bytes.set(records.subarray(from, from + length), to);
      else for (let byte = 0; byte < length; byte++) bytes[to + byte] = records[from + byte];
    }
    return bytes;
  }
}
