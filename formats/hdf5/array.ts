/** A rank's rows of an HDF5 dataset: streamed where they lie in one piece, and otherwise decoded once. */

import type { Dataset as Hdf5Dataset } from 'h5wasm';
import { InputError } from '../../base/errors.ts';
import { product } from '../../matrix/dense.ts';
import type { NumericArray, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { describeShape, storedBlock } from '../binary/array.ts';
import { requireBytes } from '../binary/bytes.ts';
import {
  BOX_BYTES,
  type Box,
  type ChunkedArray,
  chunkedVector,
  decodeRanges,
  readWhole,
  rowRanges,
} from '../binary/chunked.ts';
import { type Element, ElementReader, elementOf, isReal } from '../binary/elements.ts';
import { storedVector, type Vector } from '../binary/sparse.ts';
import { requirePlausibleSize, requireRoomToUnpack } from '../binary/unpacking.ts';
import { dtypeOf, type Hdf5File, MAX_CHUNK_BYTES } from './file.ts';
import { provideFilter } from './filters.ts';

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
    const wholeRows = ranges.every(({ start, end }, axis) => axis === 0 || end - start === this.shape[axis]);
    const first = wholeRows ? this.contiguousPosition() : undefined;
    if (first === undefined) return decodeRanges(this, ranges, budget);
    const [{ start, end }] = ranges;
    const cols = product(this.shape.slice(1));
    const position = first + start * cols * this.element.size;
    return storedBlock(this.file.source, { element: this.inFile, position, rows: end - start, cols }, budget);
  }

  vector(budget: MemoryBudget): Vector {
    const position = this.contiguousPosition();
    if (position === undefined) return chunkedVector(this, budget);
    return storedVector(this.file.source, this.inFile, position, this.shape[0]);
  }

  /** A chunk, unless it is large and can be read in part. */
  grain(budget: MemoryBudget): number[] {
    const { chunks } = this.dataset.metadata;
    const bytes = product(chunks ?? []) * this.element.size;
    if (!chunks || (bytes > BOX_BYTES && this.file.guard(() => this.dataset.filters).length === 0)) {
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

  /** Where the values start, if the first and the last are as far apart in the file as they are in the array. */
  private contiguousPosition(): number | undefined {
    const { file, dataset, shape } = this;
    const { size } = this.element;
    const bytes = product(shape) * size;
    if (dataset.metadata.chunks || dataset.metadata.virtual_sources || bytes <= 1 << 16) return undefined;
    const corners = [shape.map(() => 0), shape.map((length) => length - 1)];
    const [first, last] = corners.map((corner) => file.positionOf(dataset.path, size, corner));
    if (first < 0 || last - first !== bytes - size) return undefined;
    requireBytes(file.source, first + bytes);
    return first;
  }
}
