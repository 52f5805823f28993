/** Where the points of a box lie in an array, and copying one between arrays whose axes lie in different orders. */
import type { NumericArray } from '../../matrix/panel.ts';

/** From this length a run is copied faster by a call than by a loop. */
const LONG_RUN = 48;

/** The entry at an index is `values[offset + Σ index × strides]`. */
export interface Strided {
  values: NumericArray;
  offset: number;
  strides: number[];
}

/** Of an array whose axes are stored in `order`, the last of them fastest. */
export function stridesOf(shape: number[], order = [...shape.keys()]): number[] {
  const strides = shape.map(() => 1);
  for (let at = order.length - 1; at > 0; at--) strides[order[at - 1]] = strides[order[at]] * shape[order[at]];
  return strides;
}

export function offsetOf(index: number[], strides: number[]): number {
  return index.reduce((sum, each, axis) => sum + each * strides[axis], 0);
}

/** Every sum of one term from each list, in C order. With indices times strides for terms, these are positions. */
export function outerSums(lists: number[][]): Int32Array {
  let sums = new Int32Array(1);
  for (const terms of lists) {
    const outer = sums;
    sums = new Int32Array(outer.length * terms.length);
    for (let i = 0, to = 0; i < outer.length; i++)
      for (let j = 0; j < terms.length; j++) sums[to++] = outer[i] + terms[j];
  }
  return sums;
}

/** The offset of each point of a box, in C order. */
export function offsetsOf(lengths: number[], strides: number[]): Int32Array {
  return outerSums(lengths.map((length, axis) => Array.from({ length }, (_, index) => index * strides[axis])));
}

/** A source whose strides are all 0 is one value, which fills the box. */
export function copyBox(from: Strided, to: Strided, lengths: number[]): void {
  const [source, target] = [from.values, to.values];
  // The source is read in the order in which it lies.
  const axes = [...lengths.keys()]
    .filter((axis) => lengths[axis] > 1)
    .sort((a, b) => from.strides[b] - from.strides[a]);
  function copy(depth: number, start: number, place: number): void {
    const axis = axes[depth];
    const [length, step, pace] = [lengths[axis], from.strides[axis], to.strides[axis]];
    if (depth + 1 < axes.length) for (let i = 0; i < length; i++) copy(depth + 1, start + i * step, place + i * pace);
    else if (step === 1 && pace === 1 && length >= LONG_RUN) target.set(source.subarray(start, start + length), place);
    else for (let i = 0; i < length; i++) target[place + i * pace] = source[start + i * step];
  }
  if (axes.length === 0) target[to.offset] = source[from.offset];
  else copy(0, from.offset, to.offset);
}
