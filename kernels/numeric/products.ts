/** Dense products. An output must not overlap an input. */
import type { View } from '../view.ts';

function addScaled(y: Float64Array, to: number, factor: number, x: Float64Array, from: number, length: number): void {
  for (let j = 0; j < length; j++) y[to + j] += factor * x[from + j];
}

function addRow(c: View, target: number, factor: number, b: View, source: number): void {
  addScaled(c.values, target * c.stride, factor, b.values, source * b.stride, c.cols);
}

/** C = α·A·B, or C += α·A·B. */
export function multiply(c: View, a: View, b: View, alpha: number, add: boolean): void {
  for (let i = 0; i < c.rows; i++) {
    if (!add) c.values.fill(0, i * c.stride, i * c.stride + c.cols);
    for (let k = 0; k < a.cols; k++) addRow(c, i, alpha * a.values[i * a.stride + k], b, k);
  }
}

/** C += α·Aᵀ·B. */
export function accumulate(c: View, a: View, b: View, alpha: number): void {
  for (let k = 0; k < a.rows; k++) {
    for (let i = 0; i < c.rows; i++) addRow(c, i, alpha * a.values[k * a.stride + i], b, k);
  }
}

/** C = A·Bᵀ: the dot product of each row of A with each row of B. */
export function dots(c: View, a: View, b: View): void {
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < b.rows; j++) {
      let sum = 0;
      for (let k = 0; k < a.cols; k++) sum += a.values[i * a.stride + k] * b.values[j * b.stride + k];
      c.values[i * c.stride + j] = sum;
    }
  }
}

/** The dot product of each row of A with the same row of B. */
export function rowDots(out: Float64Array, a: View, b: View): void {
  for (let i = 0; i < a.rows; i++) {
    out[i] = 0;
    for (let k = 0; k < a.cols; k++) out[i] += a.values[i * a.stride + k] * b.values[i * b.stride + k];
  }
}
