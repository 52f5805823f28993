/**
 * The two products of a pass over dense rows, for B = stored − shift. The narrow ones round B and Y to float32, and sum
 * in float32 for a while. X and Z, which have a row for each column of B, are interleaved as `placeOf` says.
 */
import type { CodedPanel, DensePanel, View } from '../view.ts';
import { decoded } from './coded.ts';

export type Interleaved = Float64Array | Float32Array;

type Rows = DensePanel | CodedPanel;

const CACHE_LINE = 64;
/** The native kernels take B's columns in blocks of this many, and X and Z have room for whole blocks. */
const BLOCK = 96;

/**
 * A line has each vector's entries for two columns of B, and fills whole cache lines. A long one avoids a multiple of
 * four of them, at which the same part of every line would fall into the same few sets of the first-level cache.
 */
function lineLength(vectors: number, { BYTES_PER_ELEMENT }: { BYTES_PER_ELEMENT: number }): number {
  const cacheLines = Math.ceil((2 * vectors * BYTES_PER_ELEMENT) / CACHE_LINE);
  return ((cacheLines + Number(cacheLines >= 8 && cacheLines % 4 === 0)) * CACHE_LINE) / BYTES_PER_ELEMENT;
}

export function interleavedLength(cols: number, vectors: number, type: { BYTES_PER_ELEMENT: number }): number {
  return ((Math.ceil(cols / BLOCK) * BLOCK) / 2) * lineLength(vectors, type);
}

function placeOf(col: number, vector: number, line: number): number {
  return (col >> 1) * line + 2 * vector + (col & 1);
}

/** Interleaves X, with row j multiplied by `factor[j]`, into an array of zeros. */
export function interleave(out: Interleaved, x: View, factor: Float64Array): void {
  const line = lineLength(x.cols, out);
  for (let j = 0; j < x.rows; j++) {
    for (let v = 0; v < x.cols; v++) out[placeOf(j, v, line)] = x.values[j * x.stride + v] * factor[j];
  }
}

/** Adds interleaved sums to Z, with row j multiplied by `factor[j]`, and sets them to zero. */
export function drain(z: View, sums: Interleaved, factor: Float64Array): void {
  const line = lineLength(z.cols, sums);
  for (let j = 0; j < z.rows; j++) {
    for (let v = 0; v < z.cols; v++) z.values[j * z.stride + v] += sums[placeOf(j, v, line)] * factor[j];
  }
  sums.fill(0);
}

function roundingOf(array: Interleaved): (value: number) => number {
  return array instanceof Float32Array ? Math.fround : (value) => value;
}

function valuesOf(a: Rows): DensePanel['values'] {
  return ('codes' in a ? decoded(a) : a).values;
}

/** Y = B·X. */
export function project(y: View, a: Rows, shift: Float64Array, x: Interleaved): void {
  const [line, round, values] = [lineLength(y.cols, x), roundingOf(x), valuesOf(a)];
  for (let i = 0; i < a.rows; i++) {
    y.values.fill(0, i * y.stride, i * y.stride + y.cols);
    for (let j = 0; j < a.cols; j++) {
      const entry = round(values[i * a.cols + j] - shift[j]);
      for (let v = 0; v < y.cols; v++) y.values[i * y.stride + v] += entry * x[placeOf(j, v, line)];
    }
  }
}

/** Z += Bᵀ·Y. */
export function combine(y: View, a: Rows, shift: Float64Array, z: Interleaved): void {
  const [line, round, values] = [lineLength(y.cols, z), roundingOf(z), valuesOf(a)];
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) {
      const entry = round(values[i * a.cols + j] - shift[j]);
      for (let v = 0; v < y.cols; v++) z[placeOf(j, v, line)] += entry * round(y.values[i * y.stride + v]);
    }
  }
}

/** Both, with each row read once. */
export function gramian(y: View, a: Rows, shift: Float64Array, x: Interleaved, z: Interleaved): void {
  project(y, a, shift, x);
  combine(y, a, shift, z);
}
