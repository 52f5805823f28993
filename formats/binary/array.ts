/** What the formats of N-dimensional arrays share. An array is read as its first axis × the rest. */

import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { product } from '../../matrix/dense.ts';
import { MAX_COLUMNS, type RowBlock } from '../../matrix/panel.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { rawBlock } from '../../matrix/stores/raw-block.ts';
import { cacheRows } from '../../matrix/views.ts';
import type { Axis, Grid } from '../dataset.ts';
import { type Element, ElementReader, isNative } from './elements.ts';

export function describeShape(shape: number[]): string {
  return shape.join(' × ') || 'a single value';
}

/** The width of an array as a matrix, and the rows that fall to this rank. */
export function shareOf(name: string, shape: number[], comm: Communicator): Range & { cols: number } {
  if (shape.length === 0 || shape.includes(0)) {
    const holds = shape.length ? `is empty (${describeShape(shape)})` : 'holds a single value';
    throw new InputError(`${name} ${holds}. A matrix needs at least one row and one column.`);
  }
  const cols = product(shape.slice(1));
  if (cols > MAX_COLUMNS) {
    throw new InputError(`${name} has ${cols} columns, and ${MAX_COLUMNS} is the limit. Store its transpose instead.`);
  }
  return { ...evenShare(shape[0], comm.size, comm.rank), cols };
}

export function unnamedAxes(shape: number[]): Axis[] {
  return shape.map((length, index) => ({ name: `axis ${index}`, length }));
}

/** A grid is worth recording where there are columns to fold back, or coordinates to show. */
export function gridOf(axes: Axis[]): Grid | undefined {
  const informative = axes.length > 2 || (axes.length === 2 && axes.some((axis) => axis.coordinates));
  return informative ? { rowAxis: axes[0], columnAxes: axes.slice(1) } : undefined;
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
