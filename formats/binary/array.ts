/** What the formats of N-dimensional arrays share. */

import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { product, sum } from '../../matrix/dense.ts';
import type { RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { rawBlock } from '../../matrix/stores/raw-block.ts';
import { cacheRows, pickDense } from '../../matrix/views.ts';
import { type Element, ElementReader, isNative } from './elements.ts';
import { offsetsOf, stridesOf } from './strided.ts';

export function describeShape(shape: number[]): string {
  return shape.join(' × ') || 'a single value';
}

export function requireValues(name: string, shape: number[]): void {
  if (shape.length > 0 && !shape.includes(0)) return;
  const holds = shape.length ? `is empty (${describeShape(shape)})` : 'holds a single value';
  throw new InputError(`${name} ${holds}. A matrix needs at least one row and one column.`);
}

/** The numbers of an N-dimensional array, as they are stored. */
export interface StoredArray {
  shape: number[];
  /** A run of the first axis. */
  rows(range: Range, budget: MemoryBudget): RowBlock;
  /** A run of every axis, as the first × the rest, where that can be read without the remainder of those rows. */
  box?(ranges: Range[], budget: MemoryBudget): RowBlock;
  /** The array at one index of the first axis, where its values lie in the file one after another. */
  slice?(index: number): StoredArray;
}

/** A run of the first axis, with all of the others. */
export function rowRanges(shape: number[], rows: Range): Range[] {
  return shape.map((end) => ({ start: 0, end })).with(0, rows);
}

export interface StoredRows {
  element: Element;
  /** The byte at which the first row starts. */
  position: number;
  rows: number;
  cols: number;
  /** The bytes from one row's start to the next, if other data lies between them. */
  stride?: number;
}

/** Rows that are streamed from a file. Converting them on each pass costs less than the memory to keep them. */
export function storedBlock(source: ByteSource, layout: StoredRows, budget: MemoryBudget): RowBlock {
  const { element, position, rows, cols, stride = cols * element.size } = layout;
  const packed = stride === cols * element.size;
  if (packed && isNative(element)) return rawBlock(source, { type: element.type, position, rows, cols }, budget);
  return {
    rows,
    cols,
    sparse: false,
    entries: rows * cols,
    *panels(maxRows) {
      const reader = new ElementReader(element);
      const step = Math.min(maxRows, 16 * cacheRows(cols));
      for (let start = 0; start < rows; start += step) {
        const count = Math.min(step, rows - start);
        yield { rows: count, cols, values: reader.readRuns(source, position + start * stride, count, cols, stride) };
      }
    },
    close: () => source.close(),
  };
}

/** An array that lies in a file in C order. `stride` is that of its first axis. Only what a box spans is read. */
export function storedArray(
  source: ByteSource,
  layout: Pick<StoredRows, 'element' | 'position' | 'stride'> & { shape: number[] },
): StoredArray {
  const { element, position, shape } = layout;
  const inner = shape.slice(1);
  const stride = layout.stride ?? product(inner) * element.size;
  const box = ([{ start, end }, ...ranges]: Range[], budget: MemoryBudget): RowBlock => {
    const [steps, lengths] = [stridesOf(inner), ranges.map((range) => range.end - range.start)];
    const first = sum(ranges.map((range, axis) => range.start * steps[axis]));
    const cols = 1 + sum(lengths.map((length, axis) => (length - 1) * steps[axis]));
    const spans = {
      element,
      position: position + start * stride + first * element.size,
      rows: end - start,
      cols,
      stride,
    };
    const block = storedBlock(source, spans, budget);
    return cols === product(lengths) ? block : pickDense(block, offsetsOf(lengths, steps));
  };
  return {
    shape,
    box,
    rows: (range, budget) => box(rowRanges(shape, range), budget),
    slice: (index) => storedArray(source, { element, position: position + index * stride, shape: inner }),
  };
}
