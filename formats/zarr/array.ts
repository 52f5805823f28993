/** The numbers or the texts of a Zarr array. */
import { InputError } from '../../base/errors.ts';
import { product } from '../../matrix/dense.ts';
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { describeShape } from '../binary/array.ts';
import { damaged } from '../binary/bytes.ts';
import { type Box, boxes, type ChunkedArray } from '../binary/chunked.ts';
import { type Element, ElementReader, elementOf, isReal } from '../binary/elements.ts';
import { copyBox, offsetOf, stridesOf } from '../binary/strided.ts';
import { bytesPerValue, textsOf } from '../binary/texts.ts';
import { requirePlausibleSize, requireRoomToUnpack } from '../binary/unpacking.ts';
import type { Decompress } from '../binary/zstd.ts';
import { Chunks } from './chunks.ts';
import type { ArrayMetadata } from './metadata.ts';
import type { Store } from './store.ts';

const MAX_CHUNK_BYTES = 1 << 30;
const SMALLER_CHUNKS = 'Write it with smaller chunks';
/** What a chunk of texts may take: so much, and so much more for each. */
const [TEXT_CHUNK_BYTES, TEXT_BYTES] = [1 << 22, 512];

export interface ArrayPlace {
  store: Store;
  path: string;
  metadata: ArrayMetadata;
  zstd: Decompress;
}

/** `size` is the bytes that a value takes. */
function openChunks({ store, path, metadata, zstd }: ArrayPlace, size: number): Chunks {
  const name = path ? `${path} in ${store.name}` : store.name;
  requirePlausibleSize(name, metadata.shape, size, store.bytes, true);
  const chunks = new Chunks(store, path, metadata, name, zstd);
  if (chunks.ragged !== (metadata.dtype === '|O')) throw damaged(name, 'its codecs do not suit its type');
  if (product(chunks.shape) * size <= MAX_CHUNK_BYTES) return chunks;
  throw new InputError(
    `${name} has chunks of ${describeShape(chunks.shape)}, and 1 GiB is the limit. ${SMALLER_CHUNKS}.`,
  );
}

function storedType({ dtype }: ArrayMetadata, { bigEndian }: Chunks): string {
  return bigEndian ? `>${dtype.slice(1)}` : dtype;
}

/** Zarr 3 may give a float as its bits in hexadecimal. */
function fillNumber({ fill, dtype }: ArrayMetadata): number {
  if (typeof fill === 'object') return 0;
  if (typeof fill !== 'string' || !fill.startsWith('0x')) return Number(fill ?? 0);
  const element = elementOf(`>${dtype.slice(1)}`);
  const bytes = new Uint8Array(element.size);
  bytes.set(Buffer.from(fill.slice(2), 'hex').subarray(0, element.size));
  return new ElementReader(element).decode(bytes)[0];
}

function exactly(bytes: Uint8Array, length: number): Uint8Array {
  if (bytes.length === length) return bytes;
  throw new Error(`a chunk has ${bytes.length} bytes, not ${length}`);
}

export class ZarrArray implements ChunkedArray {
  readonly shape: number[];
  readonly element: Element;
  private readonly chunks: Chunks;
  private readonly reader: ElementReader;
  private readonly fill: NumericArray;
  private readonly workspace = new Workspace();

  constructor(place: ArrayPlace) {
    const { metadata } = place;
    this.shape = metadata.shape;
    this.chunks = openChunks(place, bytesPerValue(metadata.dtype));
    this.element = elementOf(storedType(metadata, this.chunks));
    this.reader = new ElementReader(this.element);
    this.fill = new this.element.type(1).fill(fillNumber(metadata));
  }

  grain(budget: MemoryBudget): number[] {
    const { name, shape } = this.chunks;
    const fault = `${name} has chunks of ${describeShape(shape)}`;
    const bytes = product(shape) * this.element.size;
    requireRoomToUnpack({ bytes, mostBytes: MAX_CHUNK_BYTES, fault, remedy: SMALLER_CHUNKS }, budget);
    return shape;
  }

  readBox(box: Box, use: (values: NumericArray) => void): void {
    const { chunks, element } = this;
    const ranges = box.corner.map((start, axis) => ({ start, end: start + box.lengths[axis] }));
    const [strides, inChunk] = [stridesOf(box.lengths), stridesOf(chunks.shape, chunks.order)];
    const values = this.workspace.array(element.type, product(box.lengths));
    const size = product(chunks.shape) * element.size;
    try {
      for (const { corner, lengths } of boxes(chunks.shape, ranges)) {
        const chunk = corner.map((start, axis) => Math.floor(start / chunks.shape[axis]));
        const stored = chunks.read(chunk, size, (bytes) => this.reader.decode(exactly(bytes, size)));
        const offset = offsetOf(
          corner.map((start, axis) => start % chunks.shape[axis]),
          inChunk,
        );
        const from = stored
          ? { values: stored, offset, strides: inChunk }
          : { values: this.fill, offset: 0, strides: corner.map(() => 0) };
        copyBox(from, { values, offset: offsetOf(corner, strides) - offsetOf(box.corner, strides), strides }, lengths);
      }
    } finally {
      chunks.close();
    }
    use(values);
  }
}

/** A count, and then each text after its length. */
function raggedTexts(stored: Uint8Array, count: number): string[] {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  if (bytes.readUInt32LE() !== count) throw new Error(`a chunk has ${bytes.readUInt32LE()} texts, not ${count}`);
  let end = 4;
  const texts = Array.from({ length: count }, () => {
    const start = end + 4;
    end = start + bytes.readUInt32LE(end);
    return bytes.toString('utf8', start, end);
  });
  exactly(bytes, end);
  return texts;
}

function fillText(metadata: ArrayMetadata): string {
  const { dtype, fill } = metadata;
  if (!isReal(dtype)) return typeof fill === 'string' && dtype[1] !== 'S' ? fill : '';
  const value = fillNumber(metadata);
  return dtype[1] === 'b' ? String(value !== 0) : Number.isNaN(value) ? '' : String(value);
}

/** Of an array with one axis. */
export function* textsIn(place: ArrayPlace, range: Range): Generator<string> {
  const { metadata } = place;
  const ragged = metadata.dtype === '|O';
  const chunks = openChunks(place, ragged ? 4 : bytesPerValue(metadata.dtype));
  const [count] = chunks.shape;
  const size = ragged
    ? Math.min(MAX_CHUNK_BYTES / 4, TEXT_CHUNK_BYTES + TEXT_BYTES * count)
    : count * bytesPerValue(metadata.dtype);
  const split = (bytes: Uint8Array): string[] =>
    ragged ? raggedTexts(bytes, count) : textsOf(exactly(bytes, size), storedType(metadata, chunks));
  const fill = fillText(metadata);
  try {
    for (const { corner, lengths } of boxes([count], [range])) {
      const texts = chunks.read([Math.floor(corner[0] / count)], size, split);
      for (let i = 0; i < lengths[0]; i++) yield texts?.[(corner[0] % count) + i] ?? fill;
    }
  } finally {
    chunks.close();
  }
}
