/** Kernels that touch each entry once. */
import type { DensePanel, NumericArray, View } from '../view.ts';

/** Dense rows in any type, which may have gaps between them. */
export type Stored = DensePanel & { stride?: number };

/** out = (A − shift)·scale, column by column, from any stored type. `out` may be A itself. */
export function standardize(out: View, a: Stored, shift: Float64Array, scale: Float64Array): void {
  const stride = a.stride ?? a.cols;
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) out.values[i * out.stride + j] = (a.values[i * stride + j] - shift[j]) * scale[j];
  }
}

/** Updates the four rows of `totals`: the sum, sum of squares, minimum and maximum of each column of A − shift. */
export function survey(totals: View, a: Stored, shift: Float64Array): void {
  const { values, stride } = totals;
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) {
      const x = a.values[i * (a.stride ?? a.cols) + j] - shift[j];
      values[j] += x;
      values[stride + j] += x * x;
      if (x < values[2 * stride + j]) values[2 * stride + j] = x;
      if (x > values[3 * stride + j]) values[3 * stride + j] = x;
    }
  }
}

/** Multiplies row i by `factors[i]`. */
export function scaleRows(a: View, factors: Float64Array): void {
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) a.values[i * a.stride + j] *= factors[i];
  }
}

/** Makes the largest entry of each row positive. Near-ties go to the lower index, so that rounding cannot decide. */
export function fixSigns({ rows, cols, stride, values }: View): void {
  for (let i = 0; i < rows; i++) {
    const row = values.subarray(i * stride, i * stride + cols);
    const peak = row.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const leader = row.find((value) => Math.abs(value) >= (1 - 1e-6) * peak) ?? 0;
    if (leader < 0) for (let j = 0; j < cols; j++) row[j] = -row[j];
  }
}

/** out = these columns of A. */
export function pickColumns(out: View, a: Stored, columns: Int32Array): void {
  const stride = a.stride ?? a.cols;
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < out.cols; j++) out.values[i * out.stride + j] = a.values[i * stride + columns[j]];
  }
}

/** out = Aᵀ, where both have the same type. */
export function transpose(out: Required<Stored>, a: Stored): void {
  const stride = a.stride ?? a.cols;
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) out.values[j * out.stride + i] = a.values[i * stride + j];
  }
}

/** Copies whole numbers from 0 to 65,535 into 16 bits. Returns 1 if all are such, and otherwise `out` is of no use. */
export function shorten(out: Uint16Array, values: NumericArray): number {
  out.set(values);
  return Number(values.every((value, at) => value === out[at]));
}

/** Cyclic coordinate descent on ½·xᵀGx − tᵀx over x ≥ 0, for each column x of X and t of `target`. */
export function descend(x: View, target: View, g: View, sweeps: number): void {
  for (let j = 0; j < x.cols; j++) {
    for (let step = 0; step < sweeps * x.rows; step++) {
      const i = step % x.rows;
      const curvature = g.values[i * g.stride + i];
      if (!(curvature > 0)) continue;
      let slope = target.values[i * target.stride + j];
      for (let l = 0; l < x.rows; l++) slope -= g.values[i * g.stride + l] * x.values[l * x.stride + j];
      x.values[i * x.stride + j] = Math.max(0, x.values[i * x.stride + j] + slope / curvature);
    }
  }
}
