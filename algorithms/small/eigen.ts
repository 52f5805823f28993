/** Dense eigenvalue and singular value problems on one rank. */

import { kernels } from '../../kernels/index.ts';
import { constant, Dense, sum } from '../../matrix/dense.ts';
import type { Pairs } from '../solver.ts';
import { tridiagonalEigenpairs } from './tridiagonal.ts';

/** NaN if an entry is. */
function largestMagnitude(a: Dense): number {
  const totals = new Dense(4, a.cols);
  kernels.survey(totals, a, constant(0, a.cols));
  return Math.max(0 * sum(totals.row(0)), ...totals.row(3), -Math.min(...totals.row(2)));
}

/** The k largest eigenpairs of a symmetric matrix, of which only the upper triangle is read. */
export function eigenpairs(symmetric: Dense, k: number): Pairs {
  const n = symmetric.rows;
  const a = Dense.padded(n, n).assign(symmetric);
  const peak = largestMagnitude(a);
  if (!Number.isFinite(peak)) throw new Error('An eigenvalue problem has entries that are not finite.');
  const unit = peak > 1e-300 ? 2 ** Math.round(Math.log2(peak)) : 1;
  a.scaleColumns(new Float64Array(n).fill(1 / unit));

  const [diagonal, beside, taus] = [0, 1, 2].map(() => new Float64Array(n));
  kernels.tridiagonalize(a, diagonal, beside, taus);
  const { values, columns } = tridiagonalEigenpairs(diagonal, beside, k);

  const vectors = new Dense(k, n);
  columns.transposed(vectors.columns(0, columns.rows));
  const overlaps = new Dense(k, 1);
  for (let i = columns.rows - 2; i >= 0; i--) {
    const [reflector, tails] = [a.slice(i, i + 1, i + 1), vectors.columns(i + 1, n)];
    kernels.dots(overlaps, tails, reflector);
    tails.addProduct(overlaps, reflector, -taus[i]);
  }
  return { values: values.map((value) => value * unit), vectors };
}

/**
 * The k largest singular values of R, each to within rounding of the largest, as eigenvalues of [0 Rᵀ; R 0], which
 * squares nothing. Right singular vectors come only up to length, and those of zero values may be dependent or zero.
 */
export function singularPairs(r: Dense, k: number): Pairs {
  const augmented = new Dense(r.cols + r.rows, r.cols + r.rows);
  r.transposed(augmented.slice(0, r.cols, r.cols));
  const { values, vectors } = eigenpairs(augmented, k);
  return { values: values.map((value) => Math.max(0, value)), vectors: vectors.columns(0, r.cols).copy() };
}

export function diagonalOf(a: Dense): Float64Array {
  return Float64Array.from({ length: Math.min(a.rows, a.cols) }, (_, i) => a.get(i, i));
}

export function trace(a: Dense): number {
  return sum(diagonalOf(a));
}
