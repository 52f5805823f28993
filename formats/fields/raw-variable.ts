/** A variable whose values lie in a file one after another, with its axes in any order. */
import type { ByteSource } from '../../base/storage.ts';
import { product } from '../../matrix/dense.ts';
import type { RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { rowRanges, storedBlock } from '../binary/array.ts';
import { boxes, type ChunkedArray, decodeRanges, readWhole } from '../binary/chunked.ts';
import { type Element, ElementReader } from '../binary/elements.ts';
import { copyBox, offsetOf, stridesOf } from '../binary/strided.ts';
import type { Variable } from './variable.ts';

export interface RawLayout {
  name: string;
  shape: number[];
  element: Element;
  position: number;
  /** The axes as they are stored, the last of them fastest. */
  order: number[];
}

/** A box is read a plane at a time, along the two axes that are stored last. */
function arrayOf(source: ByteSource, { shape, element, position, order }: RawLayout): ChunkedArray {
  const [reader, workspace] = [new ElementReader(element), new Workspace()];
  const inFile = stridesOf(shape, order);
  const [inner, middle] = order.toReversed();
  const plane = shape.map((length, axis) => (axis === inner || axis === middle ? length : 1));
  return {
    shape,
    element,
    grain: () => shape.map(() => 1),
    readBox(box, use) {
      const [values, strides] = [workspace.array(element.type, product(box.lengths)), stridesOf(box.lengths)];
      const ranges = box.corner.map((start, axis) => ({ start, end: start + box.lengths[axis] }));
      for (const { corner, lengths } of boxes(plane, ranges)) {
        const [start, stride] = [offsetOf(corner, inFile), inFile[middle] ?? 0].map((count) => count * element.size);
        const stored = reader.readRuns(source, position + start, lengths[middle] ?? 1, lengths[inner], stride);
        const offset = offsetOf(corner, strides) - offsetOf(box.corner, strides);
        copyBox(
          { values: stored, offset: 0, strides: stridesOf(lengths, order) },
          { values, offset, strides },
          lengths,
        );
      }
      use(values);
    },
  };
}

/** It has no attributes, and its axes have no names. Whole rows in C order are streamed from the file. */
export function rawVariable(source: ByteSource, layout: RawLayout): Variable {
  const { name, shape, element, position, order } = layout;
  const array = arrayOf(source, layout);
  function box(ranges: Range[], budget: MemoryBudget): RowBlock {
    const [rows, ...widths] = ranges.map(({ start, end }) => end - start);
    const cols = product(widths);
    const streamed = order.every((axis, place) => axis === place) && cols === product(shape.slice(1));
    if (!streamed) return decodeRanges(array, ranges, budget);
    const first = position + ranges[0].start * cols * element.size;
    return storedBlock(source, { element, position: first, rows, cols }, budget);
  }
  // As it is read, since NumPy has no name for some of the stored types.
  const kind = /float/.test(element.name) ? 'f' : element.name.startsWith('int') ? 'i' : 'u';
  return {
    name,
    shape,
    dtype: `<${kind}${element.type.BYTES_PER_ELEMENT}`,
    numeric: true,
    netcdf: false,
    attribute: () => undefined,
    dimensions: () => shape.map(() => undefined),
    values: () => readWhole(array),
    rows: (range, budget) => box(rowRanges(shape, range), budget),
    box,
  };
}
