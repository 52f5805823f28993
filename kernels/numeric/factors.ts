/** Kernels that fit factors to ratings. A row of factors fills whole cache lines. */
import type { SparsePanel, View } from '../view.ts';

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

function rowOf({ values, stride, cols }: View, i: number): Float64Array {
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

/** Entry (i, f) after a step along `gradient` and against the penalty. */
function descended(x: Rows, terms: View, pace: Float32Array, i: number, f: number, step: number, gradient: number) {
  const { values, stride } = terms;
  const curvature = values[CURVATURE * stride + f];
  const old = x.values[i * x.cols + f];
  if (curvature === 0) return old;
  const penalty = values[PER_RATING * stride + f] + values[FIXED * stride + f] * pace[2 * i + 1];
  return Math.max(values[LEAST * stride + f], old + (step * pace[2 * i] * (gradient - penalty * old)) / curvature);
}

/**
 * The steps suit factors of the usual size. Only a rating with a large error, or of a row with few ratings, is checked
 * for whether its step would overshoot.
 */
const [LARGE_ERROR, FEW_RATINGS] = [3, 10];

/** The share of an error that a step of 1 along row i of `other` would remove, at a pace of 1. */
function reachOf(other: Rows, i: number, terms: View): number {
  const add = (sum: number, curvature: number, f: number): number =>
    curvature === 0 ? sum : sum + other.values[i * other.cols + f] ** 2 / curvature;
  return rowOf(terms, CURVATURE).reduce(add, 0);
}

/**
 * A step of stochastic gradient descent for each rating in turn. A `pace` has two numbers for each row: what its step
 * is multiplied by, and the reciprocal of its number of ratings. A column's step is divided by its curvature.
 * A step that would remove more than the whole error, or `step` times that, is shortened to it.
 * Returns the sum of the squared errors, each taken just before its step.
 */
export function sgd(
  w: Rows<Float32Array>,
  h: Rows<Float32Array>,
  users: Int32Array,
  items: Int32Array,
  values: Float64Array,
  userTerms: View,
  userPace: Float32Array,
  itemTerms: View,
  itemPace: Float32Array,
  step: number,
): number {
  const { cols } = w;
  let sum = 0;
  for (let e = 0; e < values.length; e++) {
    const [user, item] = [users[e], items[e]];
    let error = values[e] - dot(w.values, user * cols, h.values, item * cols, cols);
    sum += error * error;
    if (Math.abs(error) > LARGE_ERROR || userPace[2 * user + 1] + itemPace[2 * item + 1] > 1 / FEW_RATINGS) {
      const reach = userPace[2 * user] * reachOf(h, item, userTerms) + itemPace[2 * item] * reachOf(w, user, itemTerms);
      error /= Math.max(1, reach * Math.min(1, step));
    }
    for (let f = 0; f < cols; f++) {
      const before = w.values[user * cols + f];
      w.values[user * cols + f] = descended(w, userTerms, userPace, user, f, step, error * h.values[item * cols + f]);
      h.values[item * cols + f] = descended(h, itemTerms, itemPace, item, f, step, error * before);
    }
  }
  return sum;
}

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
