/**
 * The penalty on the squares of the factors and biases, in standard units.
 *
 * Noise of deviation σ in N ratings looks like a factor of strength up to the edge σ·(√(m/N) + √(n/N)). Unless λ is
 * given, a factor of strength c has the penalty √(c² + edge²) − c for each rating, which is the optimal shrinkage of
 * singular values (Gavish and Donoho, 2017): weak factors vanish, and strong ones are left almost as they are.
 */

import { CURVATURE, FIXED, LEAST, PER_RATING } from '../../kernels/numeric/factors.ts';
import { Dense } from '../../matrix/dense.ts';
import type { Biases } from './biases.ts';
import type { Problem, Side } from './problem.ts';

export interface PenaltyOptions {
  /** In the units of the ratings. */
  lambda?: number;
  lambdaScaling?: 'count' | 'none';
  nonnegative?: boolean;
  /** Biases that were fitted alone, where there are enough ratings to go by them. */
  biases?: Biases;
}

/** A row with n ratings has the weight perRating·n + fixed. */
export interface Weighting {
  perRating: number;
  fixed: number;
}

/** Weights in proportion to n let noise into the rows that have few ratings, and equal weights into those with many. */
export function weightingOf({ meanCount }: Side, { lambda, lambdaScaling }: PenaltyOptions): Weighting {
  if (lambda === undefined) return { perRating: 0.5, fixed: 0.5 * meanCount };
  return lambdaScaling === 'none' ? { perRating: 0, fixed: 1 } : { perRating: 1, fixed: 0 };
}

export function noiseEdge({ users, items }: Problem, noise: number): number {
  return noise * (users.meanCount ** -0.5 + items.meanCount ** -0.5);
}

export function rowsPerRating({ users, items }: Problem): number {
  return 1 / users.meanCount + 1 / items.meanCount;
}

export interface Strengths {
  /** Of each factor: the mean square of its entries, which is the same for users and items. */
  strengths: Float64Array;
  noise: number;
  edge: number;
}

/** The prior on a bias has the variance that its side shows, or else half of the variance that is not noise. */
function biasPenalty(noise: number, shown?: number): number {
  return noise ** 2 / (shown ?? Math.max(1 - noise ** 2, 0.2) / 2);
}

/** A side's `terms`, as the kernels take them. */
export function termsOf(
  { k, scale, users, items }: Problem,
  side: Side,
  { strengths, noise, edge }: Strengths,
  options: PenaltyOptions,
): Dense {
  const { lambda, nonnegative, biases } = options;
  const shown = biases?.variances[side === users ? 'users' : 'items'];
  const { perRating, fixed } = weightingOf(side, options);
  const terms = new Dense(4, side.factors.cols);
  const define = (column: number, curvature: number, penalty: Weighting): void => {
    terms.set(CURVATURE, column, curvature);
    terms.set(PER_RATING, column, penalty.perRating);
    terms.set(FIXED, column, penalty.fixed);
  };
  const weighted = (by: number): Weighting => ({ perRating: by * perRating, fixed: by * fixed });
  // Users and items are balanced to the same mean square, where an unscaled λ would give them the same sum of squares.
  const gauge = options.lambdaScaling === 'none' ? side.meanCount / Math.sqrt(users.meanCount * items.meanCount) : 1;
  for (const [f, c] of strengths.entries()) {
    if (lambda === undefined) define(f, c, weighted(Math.hypot(c, edge) - c));
    // Under a small λ, noise can raise a weak factor to the edge within an epoch, and its steps must allow for that.
    else define(f, Math.max(c, edge), weighted((gauge * lambda) / scale));
  }
  define(
    side.factors.biasColumn,
    1,
    lambda === undefined ? { perRating: 0, fixed: biasPenalty(noise, shown) } : weighted(lambda),
  );
  terms.row(LEAST).fill(-Infinity, nonnegative ? k : 0);
  return terms;
}
