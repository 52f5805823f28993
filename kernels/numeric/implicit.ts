/** The least squares problems of implicit feedback. A row of factors fills whole cache lines. */
import type { SparsePanel } from '../view.ts';
import { dot, type Rows } from './factors.ts';

/** One row's problem: some rows of Y, a weight for each, and the matrix that all rows share. */
interface Preferences {
  y: Rows<Float32Array>;
  shared: Rows<Float32Array>;
  picks: Int32Array;
  weights: Float64Array;
}

/** (S + Σ w·y·yᵀ)·x. */
function imageOf(x: Float64Array, { y: { values, cols }, shared, picks, weights }: Preferences): Float64Array {
  const image = x.map((_, f) => dot(x, 0, shared.values, f * cols, cols));
  for (let e = 0; e < picks.length; e++) {
    const pull = weights[e] * dot(x, 0, values, picks[e] * cols, cols);
    for (let f = 0; f < cols; f++) image[f] += pull * values[picks[e] * cols + f];
  }
  return image;
}

function solvePreferences(x: Float64Array, problem: Preferences, steps: number): number {
  const { y, shared, picks, weights } = problem;
  const { cols } = y;
  const target = new Float64Array(cols);
  const diagonal = target.map((_, f) => shared.values[f * cols + f]);
  let confidence = 0;
  for (let e = 0; e < picks.length; e++) {
    confidence += 1 + weights[e];
    for (let f = 0; f < cols; f++) {
      const entry = y.values[picks[e] * cols + f];
      target[f] += (1 + weights[e]) * entry;
      diagonal[f] += weights[e] * entry * entry;
    }
  }
  const gradient = imageOf(x, problem).map((value, f) => value - target[f]);
  const direction = new Float64Array(cols);
  for (let step = 0, before = Infinity; step < steps; step++) {
    const size = gradient.reduce((sum, value, f) => sum + (value * value) / diagonal[f], 0);
    if (!(size > 1e-20)) break;
    for (let f = 0; f < cols; f++) direction[f] = (size / before) * direction[f] - gradient[f] / diagonal[f];
    const image = imageOf(direction, problem);
    const bend = dot(direction, 0, image, 0, cols);
    if (!(bend > 0)) break;
    for (let f = 0; f < cols; f++) {
      x[f] += (size / bend) * direction[f];
      gradient[f] += (size / bend) * image[f];
    }
    before = size;
  }
  return confidence + dot(x, 0, gradient, 0, cols) - dot(x, 0, target, 0, cols);
}

/**
 * Moves each row x of X toward the minimum of xᵀ·S·x + Σ ((1 + w)·(1 − y·x)² − (y·x)²), by `steps` steps of conjugate
 * gradients with a diagonal preconditioner. The sum is over the first `counts[i]` entries of that row of `entries`, each
 * with its row y of Y and w = α × its value. With S = YᵀY + λ·I, that is the row's penalized error over all of Y.
 * Returns the total of what is left of these errors. A row without entries becomes zero. No values stand for ones.
 */
export function solveImplicit(
  x: Rows<Float32Array>,
  entries: SparsePanel,
  counts: Int32Array,
  y: Rows<Float32Array>,
  shared: Rows<Float32Array>,
  alpha: number,
  steps: number,
): number {
  const { rows, offsets, indices, values } = entries;
  let error = 0;
  for (let i = 0; i < rows; i++) {
    const [start, end] = [offsets[i], offsets[i] + counts[i]];
    const row = new Float64Array(x.cols);
    if (end > start) {
      row.set(x.values.subarray(i * x.cols, (i + 1) * x.cols));
      const weights = Float64Array.from({ length: end - start }, (_, e) => alpha * (values[start + e] ?? 1));
      error += solvePreferences(row, { y, shared, picks: indices.subarray(start, end), weights }, steps);
    }
    x.values.set(row, i * x.cols);
  }
  return error;
}

/** Sets each row of X to the sum of the rows of Y that the first `counts[i]` entries of that row of `entries` pick. */
export function sumRows(x: Rows<Float32Array>, entries: SparsePanel, counts: Int32Array, y: Rows<Float32Array>): void {
  const { rows, offsets, indices } = entries;
  x.values.fill(0);
  for (let i = 0; i < rows; i++) {
    for (let e = offsets[i]; e < offsets[i] + counts[i]; e++) {
      for (let f = 0; f < x.cols; f++) x.values[i * x.cols + f] += y.values[indices[e] * x.cols + f];
    }
  }
}
