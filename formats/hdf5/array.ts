/** A rank's rows of an HDF5 dataset: streamed where they lie in one piece, and otherwise decoded once. */

import type { Dataset as Hdf5Dataset } from 'h5wasm';
import { InputError } from '../../base/errors.ts';
import { product } from '../../matrix/dense.ts';
import type { NumericArray, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { StripStore } from '../../matrix/stores/strip-store.ts';
import { closingWith } from '../../matrix/views.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { describeShape, storedBlock } from '../binary/array.ts';
import { requireBytes } from '../binary/bytes.ts';
import { type ElementReader, elementOf } from '../binary/elements.ts';
import { COPIES, requireRoomToUnpack } from '../binary/unpacking.ts';
import { dtypeOf, type Hdf5File, readerFor } from './file.ts';

/** Deflate, shuffle, Fletcher-32, SZIP and scale-offset. The n-bit filter (5) would give its integers without their sign. */
const FILTERS = [1, 2, 3, 4, 6];
const BOX_BYTES = 1 << 22;
const NARROW_CHUNK = 16;
/** The library's memory ends at 2 GiB. */
const MAX_CHUNK_BYTES = 400 << 20;

/** A numeric dataset. */
export class Hdf5Array {
  readonly shape: number[];
  private readonly name: string;
  private readonly reader: ElementReader;

  constructor(
    private readonly file: Hdf5File,
    private readonly dataset: Hdf5Dataset,
  ) {
    this.shape = dataset.shape ?? [];
    this.name = `${dataset.path.slice(1)} in ${file.source.name}`;
    this.reader = readerFor(dataset.metadata);
    this.check();
  }

  /** A copy of a box, valid until the next call. */
  read(corner: number[], lengths: number[]): NumericArray {
    const room = this.reader.room(product(lengths));
    if (room.length > 0) this.file.readBox(this.dataset.path, this.size, corner, lengths, (bytes) => room.set(bytes));
    return this.reader.decode(room);
  }

  readAll(): NumericArray {
    return this.read(
      this.shape.map(() => 0),
      this.shape,
    );
  }

  rows({ start, end }: Range, budget: MemoryBudget): RowBlock {
    const first = this.contiguousPosition();
    if (first === undefined) return this.decode({ start, end }, budget);
    const { source } = this.file;
    const cols = product(this.shape.slice(1));
    const layout = {
      element: elementOf(dtypeOf(this.dataset.metadata)),
      position: first + start * cols * this.size,
      rows: end - start,
      cols,
    };
    return storedBlock(source, layout, budget);
  }

  private get size(): number {
    return this.reader.element.size;
  }

  /** Refuses what the library would fail on obscurely, or would fill in without a word. */
  private check(): void {
    const { name, file, dataset } = this;
    const filters = file.guard(() => dataset.filters);
    const foreign = filters.find(({ id }) => !FILTERS.includes(id));
    if (foreign) {
      const filter = `filter ${foreign.id}${foreign.name && ` (${foreign.name.split(/[;:,]/)[0]})`}`;
      throw new InputError(
        `${name} is compressed with ${filter}, which is not available. Write it with gzip or without compression.`,
      );
    }
    const outside = dataset.metadata.virtual_sources?.find((source) => source.file_name !== '.');
    if (outside) {
      throw new InputError(
        `${name} is a virtual dataset, made of other files such as ${outside.file_name}. Give those files as the input.`,
      );
    }
    // Chunks that were never written take no room, and deflate shrinks by 1032 at most.
    if (product(this.shape) * this.size > 2 ** 28 + file.source.size * (filters.length > 0 ? 2000 : 100)) {
      const fault = `declares ${describeShape(this.shape)} values, but the file has only ${file.source.size} bytes`;
      throw new InputError(`${name} ${fault}. Check that it was written whole.`);
    }
  }

  /** Where the values start, if the first and the last are as far apart in the file as they are in the array. */
  private contiguousPosition(): number | undefined {
    const { file, dataset, shape, size } = this;
    const bytes = product(shape) * size;
    if (dataset.metadata.chunks || dataset.metadata.virtual_sources || bytes <= 1 << 16) return undefined;
    const corners = [shape.map(() => 0), shape.map((length) => length - 1)];
    const [first, last] = corners.map((corner) => file.positionOf(dataset.path, size, corner));
    if (first < 0 || last - first !== bytes - size) return undefined;
    requireBytes(file.source, first + bytes);
    return first;
  }

  /** The least that is worth reading at once: a chunk, unless it is large and can be read in part. */
  private grain(budget: MemoryBudget): number[] {
    const { chunks } = this.dataset.metadata;
    const bytes = product(chunks ?? []) * this.size;
    if (!chunks || (bytes > BOX_BYTES && this.file.guard(() => this.dataset.filters).length === 0)) {
      return this.shape.map(() => 1);
    }
    const fault = `${this.name} is compressed in chunks of ${describeShape(chunks)}`;
    const remedy = 'Make them smaller with h5repack or nccopy';
    requireRoomToUnpack({ bytes, mostBytes: MAX_CHUNK_BYTES, fault, remedy }, budget);
    return chunks;
  }

  /** Reads boxes of whole chunks, so that this rank unpacks each chunk once. */
  private decode({ start, end }: Range, budget: MemoryBudget): RowBlock {
    const { shape } = this;
    const box = grow(this.grain(budget), shape, BOX_BYTES / this.size);
    // The library never gives back what it took for a large chunk.
    const working = Math.min(budget.available, COPIES * Math.max(0, product(box) * this.size - BOX_BYTES));
    budget.take(working);
    const store = new StripStore(budget, this.reader.element.type, end - start, product(shape.slice(1)));
    const workspace = new Workspace();
    for (const { corner, lengths } of boxes(box, [start, ...shape.slice(1).fill(0)], [end, ...shape.slice(1)])) {
      this.file.readBox(this.dataset.path, this.size, corner, lengths, (bytes) => {
        const values = this.reader.decode(bytes);
        const { starts, cols } = columnRuns(shape.slice(1), corner.slice(1), lengths.slice(1));
        const [rows] = lengths;
        for (const [run, col] of starts.entries()) {
          const strip = starts.length === 1 ? values : workspace.array(store.type, rows * cols);
          if (strip !== values) copyColumns(values, starts.length * cols, run * cols, strip, cols);
          store.write(corner[0] - start, col, { rows, cols, values: strip });
        }
      });
    }
    return closingWith(store.finish(), () => budget.release(working));
  }
}

/**
 * A box of whole grains with about `values` values, as long as possible along the last axes. The library is slow to
 * scatter the short rows of a tall chunk, so such a box grows only downwards.
 */
function grow(grain: number[], shape: number[], values: number): number[] {
  const box = grain.map((length, axis) => Math.min(length, shape[axis]));
  const narrow = box.length === 2 && box[1] < NARROW_CHUNK && box[0] >= 64 * NARROW_CHUNK;
  for (let axis = narrow ? 0 : box.length - 1; axis >= 0; axis--) {
    box[axis] = Math.min(shape[axis], box[axis] * Math.max(1, Math.floor(values / product(box))));
  }
  return box;
}

/** The cells of a lattice of boxes, cut to what lies between two corners. */
function* boxes(box: number[], from: number[], to: number[]): Generator<{ corner: number[]; lengths: number[] }> {
  if (box.length === 0) {
    yield { corner: [], lengths: [] };
    return;
  }
  for (let start = from[0]; start < to[0]; ) {
    const end = Math.min(to[0], start - (start % box[0]) + box[0]);
    for (const { corner, lengths } of boxes(box.slice(1), from.slice(1), to.slice(1))) {
      yield { corner: [start, ...corner], lengths: [end - start, ...lengths] };
    }
    start = end;
  }
}

/** A box in the flattened axes is several runs of `cols` columns. */
function columnRuns(shape: number[], corner: number[], lengths: number[]): { starts: number[]; cols: number } {
  const cut = lengths.findLastIndex((length, axis) => length < shape[axis]);
  if (cut < 0) return { starts: [0], cols: product(shape) };
  let starts = [0];
  for (let axis = 0; axis <= cut; axis++) {
    const steps = Array.from({ length: axis < cut ? lengths[axis] : 1 }, (_, step) => corner[axis] + step);
    starts = starts.flatMap((outer) => steps.map((step) => outer * shape[axis] + step));
  }
  const inner = product(shape.slice(cut + 1));
  return { starts: starts.map((start) => start * inner), cols: lengths[cut] * inner };
}

function copyColumns(source: NumericArray, stride: number, first: number, target: NumericArray, cols: number): void {
  for (let to = 0, from = first; to < target.length; from += stride) {
    for (let j = 0; j < cols; j++) target[to++] = source[from + j];
  }
}
