/**
 * The model of probabilistic PCA (Tipping and Bishop, 1999): a row of the centred N × D data Y is x·C + noise, where C is
 * k × D, x is standard normal, and the noise has variance ss in each column.
 *
 * Variances are shares of the total. So the covariance G = YᵀY / ‖Y‖² has trace 1, and sums over the rows are means.
 */
import { type Dense, sum } from '../matrix/dense.ts';
import type { VectorSpace } from '../matrix/operator.ts';

/** Rotating x changes nothing, so C's rows are kept orthogonal: C = diag(lengths)·axes. */
export interface Model {
  /** This rank's slices of k orthonormal vectors. */
  axes: Dense;
  lengths: Float64Array;
  /** The data's variance along each axis. */
  variances: Float64Array;
  ss: number;
}

/** Where a step of EM leads: to the noise variance ss, and to C = diag(gains)·axes·G. */
export interface Step {
  gains: Float64Array;
  ss: number;
}

/** A share of the variance that rounding cannot tell from none. */
export const ROUNDING = 1e-14;

/**
 * The most likely model on these axes, whose variances fall and whose scores are uncorrelated. The noise is the mean
 * variance of all other directions. An axis that has no more than that keeps a trace of length, as EM never leaves zero.
 */
export function mostLikelyModel(space: VectorSpace, axes: Dense, variances: Float64Array): Model {
  let unexplained = 1;
  let ss = 1 / space.size;
  for (let i = 0; i < variances.length && variances[i] > ss; i++) {
    unexplained -= variances[i];
    ss = Math.max(unexplained, ROUNDING) / Math.max(1, space.size - i - 1);
  }
  const lengths = variances.map((variance) => Math.sqrt(Math.max(variance - ss, Number.EPSILON * ss)));
  return { axes, lengths, variances, ss };
}

/**
 * Lines 6 to 14 of Algorithm 4 in Elgamal et al. (2015), given `images` = axes·G. C's rows are orthogonal and the scores
 * uncorrelated, so M and XtX are diagonal. Row i of CM is a multiple of axis i, and those of YtX and the new C are
 * multiples of its image, so each matrix is held as k numbers. Line 8 is the operator's centring.
 */
export async function emStep(space: VectorSpace, { lengths, variances, ss }: Model, images: Dense): Promise<Step> {
  const squares = images.rowSquares();
  await space.comm.allreduce(squares);

  const m = lengths.map((length) => length ** 2 + ss); // 6: M = C·Cᵀ + ss·I
  const cm = lengths.map((length, i) => length / m[i]); // 7: CM = M⁻¹·C
  const ytx = cm; // 9: YtX = CM·G
  const xtx = cm.map((entry, i) => entry ** 2 * variances[i] + ss / m[i]); // 9 and 10: XtX = YtX·CMᵀ + ss·M⁻¹
  const c = ytx.map((entry, i) => entry / xtx[i]); // 11: C = XtX⁻¹·YtX
  const ss2 = sum(c.map((entry, i) => xtx[i] * entry ** 2 * squares[i])); // 12: trace(XtX·C·Cᵀ)
  const ss3 = sum(c.map((entry, i) => entry * ytx[i] * squares[i])); // 13: trace(C·YtXᵀ)
  return { gains: c, ss: (1 + ss2 - 2 * ss3) / space.size }; // 14, where ss1 is 1
}

/** The log-likelihood per value, of data whose rows have this total variance. */
export function logLikelihood(space: VectorSpace, { lengths, variances, ss }: Model, totalVariance: number): number {
  const m = lengths.map((length) => length ** 2 + ss);
  const logDeterminant = sum(m.map(Math.log)) + (space.size - m.length) * Math.log(ss);
  const distance = sum(variances.map((variance, i) => variance / m[i])) + Math.max(0, 1 - sum(variances)) / ss;
  return -(Math.log(2 * Math.PI * totalVariance) + (logDeterminant + distance) / space.size) / 2;
}
