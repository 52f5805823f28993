/** Stochastic gradient descent on ratings. */
import type { View } from '../view.ts';
import { CURVATURE, dot, FIXED, LEAST, PER_RATING, type Rows, rowOf } from './factors.ts';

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
