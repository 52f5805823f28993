/** The ridge regressions of alternating least squares on ratings. */
import type { SparsePanel, View } from '../view.ts';
import { CURVATURE, dot, FIXED, LEAST, PER_RATING, rowOf } from './factors.ts';

/** Σ (y·x − target)·y + penalty ⊙ x over some rows y of Y, where absent targets are zeros. */
function gradientOf(x: Float64Array, y: View, picks: Int32Array, penalty: Float64Array, targets?: Float64Array) {
  const gradient = x.map((value, f) => penalty[f] * value);
  for (let e = 0; e < picks.length; e++) {
    const at = picks[e] * y.stride;
    const error = dot(x, 0, y.values, at, y.cols) - (targets?.[e] ?? 0);
    for (let f = 0; f < y.cols; f++) gradient[f] += error * y.values[at + f];
  }
  return gradient;
}

function solveRow(
  x: Float64Array,
  y: View,
  picks: Int32Array,
  targets: Float64Array,
  terms: View,
  steps: number,
): void {
  const [curvature, perRating, fixed, least] = [CURVATURE, PER_RATING, FIXED, LEAST].map((row) => rowOf(terms, row));
  const penalty = perRating.map((value, f) => value * picks.length + fixed[f]);
  const gradient = gradientOf(x, y, picks, penalty, targets);
  const isFree = (f: number): boolean => curvature[f] > 0 && (x[f] > least[f] || gradient[f] < 0);
  const scaling = curvature.map((value, f) => (isFree(f) ? 1 / (value * picks.length + penalty[f]) : 0));
  const direction = new Float64Array(x.length);
  for (let step = 0, before = Infinity; step < steps; step++) {
    const size = gradient.reduce((sum, value, f) => sum + scaling[f] * value * value, 0);
    for (let f = 0; f < x.length; f++) direction[f] = (size / before) * direction[f] - scaling[f] * gradient[f];
    const image = gradientOf(direction, y, picks, penalty);
    const bend = dot(direction, 0, image, 0, x.length);
    if (!(bend > 0 && size > 1e-24 * picks.length)) break;
    for (let f = 0; f < x.length; f++) {
      x[f] += (size / bend) * direction[f];
      gradient[f] += (size / bend) * image[f];
    }
    before = size;
  }
  for (let f = 0; f < x.length; f++) x[f] = Math.max(x[f], least[f]);
}

/**
 * Moves each row of X toward the minimum of its penalized squared error, given Y, by `steps` steps of conjugate
 * gradients with a diagonal preconditioner. Row i has the first `counts[i]` ratings of that row of `ratings`.
 * An entry that rests on its bound stays there, and one that crosses it is put back on it at the end.
 */
export function solveRows(
  x: View,
  ratings: SparsePanel,
  counts: Int32Array,
  y: View,
  terms: View,
  steps: number,
): void {
  const { rows, offsets, indices, values } = ratings;
  for (let i = 0; i < rows; i++) {
    const [start, end] = [offsets[i], offsets[i] + counts[i]];
    if (end > start) solveRow(rowOf(x, i), y, indices.subarray(start, end), values.subarray(start, end), terms, steps);
  }
}
