/** Kernels that round, weigh and measure factors, and what those that fit them share. A row of factors fills whole cache lines. */
import type { View } from '../view.ts';

export interface Rows<T = Float32Array | Float64Array> {
  rows: number;
  cols: number;
  values: T;
}

/**
 * The rows of `terms`, which has a column for each of the factors'. The penalty on the square of an entry is
 * PER_RATING × its row's number of ratings + FIXED. CURVATURE is what one rating typically adds to the diagonal of the
 * normal equations, or 0 for a column that must not change. No entry falls below LEAST.
 */
export const [CURVATURE, PER_RATING, FIXED, LEAST] = [0, 1, 2, 3];

export function dot(
  a: ArrayLike<number>,
  aStart: number,
  b: ArrayLike<number>,
  bStart: number,
  length: number,
): number {
  let sum = 0;
  for (let f = 0; f < length; f++) sum += a[aStart + f] * b[bStart + f];
  return sum;
}

export function rowOf({ values, stride, cols }: View, i: number): Float64Array {
  return values.subarray(i * stride, i * stride + cols);
}

/** Copies values into float32. */
export function roundFactors(to: Float32Array, from: Float64Array): void {
  to.set(from);
}

/** Multiplies row i of X by √(perCount × counts[i] + fixed), so that its Gram matrix is weighted by that. */
export function weighRows(x: View, counts: Int32Array, perCount: number, fixed: number): void {
  for (let i = 0; i < x.rows; i++) {
    const by = Math.sqrt(perCount * counts[i] + fixed);
    for (let f = 0; f < x.cols; f++) x.values[i * x.stride + f] *= by;
  }
}

/** Σ (rating − w·h)². */
export function squaredError(w: Rows, h: Rows, users: Int32Array, items: Int32Array, values: Float64Array): number {
  let sum = 0;
  for (let e = 0; e < values.length; e++) {
    sum += (values[e] - dot(w.values, users[e] * w.cols, h.values, items[e] * h.cols, w.cols)) ** 2;
  }
  return sum;
}
