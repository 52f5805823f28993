/** Kernels for rows that have missing values. */
import type { View } from '../view.ts';

/** Replaces each NaN of A by zero, and lists their places as compressed sparse rows. All of `indices` may be written. */
export function takeGaps(a: View, offsets: Int32Array, indices: Int32Array): void {
  let count = 0;
  offsets[0] = 0;
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.cols; j++) {
      if (!Number.isNaN(a.values[i * a.stride + j])) continue;
      a.values[i * a.stride + j] = 0;
      indices[count++] = j;
    }
    offsets[i + 1] = count;
  }
}

/** Where entry (i, j) of a symmetric matrix lies when its lower triangle is packed row by row. */
function packed(i: number, j: number): number {
  return i < j ? packed(j, i) : (i * (i + 1)) / 2 + j;
}

/**
 * Each row of `systems` is a packed positive definite M of order k, followed by a vector t. They become M⁻¹ and M⁻¹·t,
 * by Goodnight's sweep operator. The k `pivots` of a row multiply to det M. A variable that depends on those before it
 * is left out: its pivot is given as 1, and its entries become 0.
 */
export function solvePacked(systems: View, pivots: View): void {
  const k = pivots.cols;
  const [column, least] = [new Float64Array(k + 1), new Float64Array(k)];
  for (let row = 0; row < systems.rows; row++) {
    const m = systems.values.subarray(row * systems.stride); // t is row k of the triangle.
    for (let p = 0; p < k; p++) least[p] = 1e-14 * Math.abs(m[packed(p, p)]);
    for (let p = 0; p < k; p++) {
      for (let i = 0; i <= k; i++) column[i] = m[packed(i, p)];
      const sound = column[p] > least[p];
      const reciprocal = sound ? 1 / column[p] : 0;
      pivots.values[row * pivots.stride + p] = sound ? column[p] : 1;
      for (let i = 0, at = 0; i <= k; i++) {
        for (let j = 0; j <= i && j < k; j++) m[at++] -= column[i] * reciprocal * column[j];
      }
      for (let i = 0; i <= k; i++) m[packed(i, p)] = i === p ? -reciprocal : column[i] * reciprocal;
    }
    for (let at = 0; at < packed(k, 0); at++) m[at] = -m[at];
  }
}
