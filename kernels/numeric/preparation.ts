/** Kernels for the steps that prepare the data. */
import type { View } from '../view.ts';
import type { Stored } from './entries.ts';

/** Replaces each value by log(1 + value), up to the first that is −1 or less. Returns its position, or −1. */
export function log1p(count: number, values: Float64Array): number {
  for (let at = 0; at < count; at++) {
    if (values[at] <= -1) return at;
    values[at] = Math.log1p(values[at]);
  }
  return -1;
}

/** out = (A − shift)·scale, column by column, where a NaN of A stands for `fill`. `out` may be A itself. */
export function fillGaps(out: View, a: Stored, fill: Float64Array, shift: Float64Array, scale: Float64Array): void {
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) {
      const value = a.values[i * (a.stride ?? a.cols) + j];
      out.values[i * out.stride + j] = ((Number.isNaN(value) ? fill[j] : value) - shift[j]) * scale[j];
    }
  }
}

/** As `survey` does, but it passes over NaN, and counts the other values in a fifth row. */
export function surveyObserved({ values, stride }: View, a: Stored, shift: Float64Array): void {
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) {
      const x = a.values[i * (a.stride ?? a.cols) + j] - shift[j];
      if (Number.isNaN(x)) continue;
      values[j] += x;
      values[stride + j] += x * x;
      values[2 * stride + j] = Math.min(x, values[2 * stride + j]);
      values[3 * stride + j] = Math.max(x, values[3 * stride + j]);
      values[4 * stride + j]++;
    }
  }
}
