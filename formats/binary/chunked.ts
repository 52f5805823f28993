/** Arrays that are decoded a box at a time, such as those that HDF5 and Zarr keep in chunks. */
import { product } from '../../matrix/dense.ts';
import type { NumericArray, NumericArrayType, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { StripStore } from '../../matrix/stores/strip-store.ts';
import { closingWith } from '../../matrix/views.ts';
import { Workspace } from '../../matrix/workspace.ts';
import type { Element } from './elements.ts';
import { COPIES } from './unpacking.ts';
import type { Vector } from './vector.ts';

export interface Box {
  corner: number[];
  lengths: number[];
}

export interface ChunkedArray {
  shape: number[];
  element: Element;
  /** The least that is worth reading at once. It refuses a chunk that is too large to unpack. */
  grain(budget: MemoryBudget): number[];
  /** The values are in C order, and valid during `use`. */
  readBox(box: Box, use: (values: NumericArray) => void): void;
}

export const BOX_BYTES = 1 << 22;
/** Of a vector, which is read in order and so is best taken in pieces that stay in the cache. */
const PIECE_BYTES = 1 << 19;
const NARROW_CHUNK = 16;

/** All of a small array. */
export function readWhole(array: ChunkedArray): NumericArray {
  const all = new array.element.type(product(array.shape));
  if (all.length > 0) array.readBox({ corner: array.shape.map(() => 0), lengths: array.shape }, (box) => all.set(box));
  return all;
}

/** A run of every axis, as the first × the rest. It reads boxes of whole chunks, so that each is unpacked once. */
export function decodeRanges(array: ChunkedArray, ranges: Range[], budget: MemoryBudget): RowBlock {
  const { size, type } = array.element;
  const [height, ...widths] = ranges.map(({ start, end }) => end - start);
  const step = grow(array.grain(budget), array.shape, [array.shape[0], ...widths], BOX_BYTES / size);
  // The HDF5 library never gives back what it took for a large chunk.
  const held = product(step.map((length, axis) => Math.min(length, widths[axis - 1] ?? length)));
  const working = Math.min(budget.available, COPIES * Math.max(0, held * size - BOX_BYTES));
  budget.take(working);
  const store = new StripStore(budget, type, height, product(widths));
  const workspace = new Workspace();
  for (const box of boxes(step, ranges)) {
    array.readBox(box, (values) => {
      const [row, ...within] = box.corner.map((start, axis) => start - ranges[axis].start);
      const [rows, ...lengths] = box.lengths;
      const { starts, cols } = columnRuns(widths, within, lengths);
      for (const [run, col] of starts.entries()) {
        const strip = starts.length === 1 ? values : workspace.array(type, rows * cols);
        if (strip !== values) copyColumns(values, starts.length * cols, run * cols, strip, cols);
        store.write(row, col, { rows, cols, values: strip });
      }
    });
  }
  return closingWith(store.finish(), () => budget.release(working));
}

/** An array of one axis. The last piece is kept, so that a reader who goes straight on unpacks each chunk once. */
export function chunkedVector(array: ChunkedArray, budget: MemoryBudget): Vector {
  const { shape, element } = array;
  const [step] = grow(array.grain(budget), shape, shape, PIECE_BYTES / element.size);
  const type: NumericArrayType = element.type;
  const [kept, joined] = [new Workspace(), new Workspace()];
  let [first, piece] = [-1, kept.array(type, 0)];
  function pieceFrom(start: number): NumericArray {
    const corner = start - (start % step);
    if (corner !== first) {
      [first, piece] = [corner, kept.array(type, Math.min(step, shape[0] - corner))];
      array.readBox({ corner: [corner], lengths: [piece.length] }, (values) => piece.set(values));
    }
    return piece.subarray(start - corner);
  }
  function read(start: number, count: number): NumericArray {
    if (count > 0 && (start % step) + count <= step) return pieceFrom(start).subarray(0, count);
    const values = joined.array(type, count);
    for (let done = 0; done < count; done += step - ((start + done) % step)) {
      values.set(pieceFrom(start + done).subarray(0, count - done), done);
    }
    return values;
  }
  return { length: shape[0], open: async () => ({ read, close: () => {} }) };
}

/**
 * A box of whole grains, as long as possible along the last axes, that holds about `values` of the `wanted` lengths.
 * It is slow to scatter the short rows of a tall chunk, so such a box grows only downwards.
 */
function grow(grain: number[], shape: number[], wanted: number[], values: number): number[] {
  const box = grain.map((length, axis) => Math.max(1, Math.min(length, shape[axis])));
  const narrow = box.length === 2 && box[1] < NARROW_CHUNK && box[0] >= 64 * NARROW_CHUNK;
  for (let axis = narrow ? 0 : box.length - 1; axis >= 0; axis--) {
    const held = product(box.map((length, each) => Math.max(1, Math.min(length, wanted[each]))));
    box[axis] = Math.max(1, Math.min(shape[axis], box[axis] * Math.max(1, Math.floor(values / held))));
  }
  return box;
}

/** The cells of a lattice of boxes, cut to the ranges. */
export function* boxes(step: number[], ranges: Range[]): Generator<Box> {
  if (step.length === 0) {
    yield { corner: [], lengths: [] };
    return;
  }
  for (let { start } = ranges[0]; start < ranges[0].end; ) {
    const end = Math.min(ranges[0].end, start - (start % step[0]) + step[0]);
    for (const { corner, lengths } of boxes(step.slice(1), ranges.slice(1))) {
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
