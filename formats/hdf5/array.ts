/** A rank's rows of an HDF5 dataset: streamed where they lie in one piece, and otherwise decoded once. */

import type { Dataset as Hdf5Dataset } from 'h5wasm';
import { InputError } from '../../base/errors.ts';
import { product } from '../../matrix/dense.ts';
import type { NumericArray, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { describeShape, rowRanges, storedArray } from '../binary/array.ts';
import { BOX_BYTES, type Box, type ChunkedArray, chunkedVector, decodeRanges, readWhole } from '../binary/chunked.ts';
import { type Element, ElementReader, elementOf, isReal } from '../binary/elements.ts';
import { requirePlausibleSize, requireRoomToUnpack } from '../binary/unpacking.ts';
import { type Pieces, StoredVector, type Vector } from '../binary/vector.ts';
import { dtypeOf, type Hdf5File, MAX_CHUNK_BYTES } from './file.ts';
import { provideFilter } from './filters.ts';
import { chunkPositions, contiguousPosition } from './layout.ts';

/** Up to here an array is cheaper to keep than to fetch on each pass. */
const SMALL_BYTES = 1 << 16;

/** Refuses what the library would fail on obscurely, or would fill in without a word. */
export function requireReadable(file: Hdf5File, dataset: Hdf5Dataset): void {
  const name = file.nameOf(dataset);
  const filters = file.guard(() => dataset.filters);
  const foreign = filters.find((filter) => !provideFilter(filter));
  if (foreign) {
    const filter = `filter ${foreign.id}${foreign.name && ` (${foreign.name.split(/[;:,]/)[0]})`}`;
    throw new InputError(
      `${name} is compressed with ${filter}, which is not available. Write it with gzip or without compression.`,
    );
  }
  const { virtual_sources, shape, size } = dataset.metadata;
  const outside = virtual_sources?.find((source) => source.file_name !== '.');
  if (outside) {
    throw new InputError(
      `${name} is a virtual dataset, made of other files such as ${outside.file_name}. Give those files as the input.`,
    );
  }
  requirePlausibleSize(name, shape ?? [], size, file.source.size, filters.length > 0);
}

/** A numeric dataset. */
export class Hdf5Array implements ChunkedArray {
  readonly shape: number[];
  /** As the library delivers it. */
  readonly element: Element;
  private readonly reader: ElementReader;

  constructor(
    private readonly file: Hdf5File,
    private readonly dataset: Hdf5Dataset,
  ) {
    this.shape = dataset.shape ?? [];
    requireReadable(file, dataset);
    this.element = file.elementOf(dataset);
    this.reader = new ElementReader(this.element);
  }

  /** Whether its type is one of NumPy's. */
  get standard(): boolean {
    const dtype = dtypeOf(this.dataset.metadata);
    return isReal(dtype) && elementOf(dtype).name === this.element.name;
  }

  readBox({ corner, lengths }: Box, use: (values: NumericArray) => void): void {
    this.file.readBox(this.dataset.path, this.element.size, corner, lengths, (bytes) => use(this.reader.decode(bytes)));
  }

  /** A copy of a box. */
  read(corner: number[], lengths: number[]): NumericArray {
    const copy = new this.element.type(product(lengths));
    if (copy.length > 0) this.readBox({ corner, lengths }, (values) => copy.set(values));
    return copy;
  }

  readAll(): NumericArray {
    return readWhole(this);
  }

  rows(range: Range, budget: MemoryBudget): RowBlock {
    return this.box(rowRanges(this.shape, range), budget);
  }

  box(ranges: Range[], budget: MemoryBudget): RowBlock {
    const { shape, element } = this;
    const wholeRows = ranges.every(({ start, end }, axis) => axis === 0 || end - start === shape[axis]);
    const position = wholeRows && product(shape) * element.size > SMALL_BYTES ? this.contiguousPosition() : undefined;
    if (position === undefined) return decodeRanges(this, ranges, budget);
    return storedArray(this.file.source, { element: this.inFile, position, shape }).rows(ranges[0], budget);
  }

  vector(budget: MemoryBudget): Vector {
    const pieces = this.pieces();
    return pieces
      ? new StoredVector(this.file.source, this.inFile, this.shape[0], pieces)
      : chunkedVector(this, budget);
  }

  /** A chunk, unless it is large and can be read in part. */
  grain(budget: MemoryBudget): number[] {
    const { chunks } = this.dataset.metadata;
    const bytes = product(chunks ?? []) * this.element.size;
    if (!chunks || (bytes > BOX_BYTES && !this.isFiltered)) {
      return this.shape.map(() => 1);
    }
    const fault = `${this.file.nameOf(this.dataset)} is compressed in chunks of ${describeShape(chunks)}`;
    const remedy = 'Make them smaller with h5repack or nccopy';
    requireRoomToUnpack({ bytes, mostBytes: MAX_CHUNK_BYTES, fault, remedy }, budget);
    return chunks;
  }

  private get inFile(): Element {
    return { ...this.element, bigEndian: !this.dataset.metadata.littleEndian && this.element.size > 1 };
  }

  private get isFiltered(): boolean {
    return this.file.guard(() => this.dataset.filters).length > 0;
  }

  private contiguousPosition(): number | undefined {
    const bytes = product(this.shape) * this.element.size;
    return this.file.inHeader(this.dataset, (headers, address) => contiguousPosition(headers, address, bytes));
  }

  /** Of a dataset of one axis, unless its values must be unpacked or lie elsewhere. */
  private pieces(): Pieces | undefined {
    const [length] = this.dataset.metadata.chunks ?? [];
    if (length === undefined) {
      const position = this.contiguousPosition();
      return position === undefined ? undefined : { positions: [position], length: this.shape[0] };
    }
    if (this.isFiltered) return undefined;
    const chunks = { count: Math.ceil(this.shape[0] / length), length, bytes: length * this.element.size };
    const positions = this.file.inHeader(this.dataset, (headers, address) => chunkPositions(headers, address, chunks));
    return positions && { positions, length };
  }
}
