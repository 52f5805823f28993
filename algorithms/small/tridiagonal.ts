/** Eigenpairs of a symmetric tridiagonal matrix by the implicit QR algorithm (Golub and Van Loan, §8.3). */

import { kernels } from '../../kernels/index.ts';
import { Dense } from '../../matrix/dense.ts';

/** Rotations in a part of the log. */
const LOG_ROWS = 2 ** 15;

/** The share of the rows that is tried first, and how many that must be for a fair chance. */
const LEADING_SHARE = 0.3;
const LEAST_LEADING = { rows: 40, perPair: 2.5 };

/** Rotations are recorded, so that only the eigenvectors that are wanted need be formed, and are exactly orthogonal. */
class RotationLog {
  private readonly parts: { rotations: Dense; used: number }[] = [];

  constructor(private readonly partRows: number) {}

  /** Rows for the next `count` rotations. */
  extend(count: number): Dense {
    let part = this.parts.at(-1);
    if (!part || part.used + count > this.partRows) {
      part = { rotations: new Dense(this.partRows, 3), used: 0 };
      this.parts.push(part);
    }
    part.used += count;
    return part.rotations.slice(part.used - count, part.used);
  }

  applyTo(columns: Dense): void {
    for (const { rotations, used } of this.parts.toReversed()) kernels.rotate(columns, rotations.slice(0, used));
  }
}

interface Columns {
  values: Float64Array;
  columns: Dense;
}

/** Overwrites d and e. */
function byQr(d: Float64Array, e: Float64Array, k: number): Columns {
  const n = d.length;
  const floor = 1e-20 * d.reduce((most, value, i) => Math.max(most, Math.abs(value), Math.abs(e[i])), 0);
  const log = new RotationLog(Math.max(n, Math.min(n * n, LOG_ROWS)));
  for (let high = n - 1, steps = 0; high > 0; ) {
    const low = kernels.splitAbove(d, e, high, floor);
    if (low === high) high--;
    else if (steps++ < 60 * n) kernels.chaseBulge(d, e, low, log.extend(high - low));
    else throw new Error('The QR algorithm did not converge.');
  }
  const largest = Array.from(d.keys())
    .sort((i, j) => d[j] - d[i])
    .slice(0, k);
  const columns = new Dense(n, k);
  for (const [position, i] of largest.entries()) columns.set(i, position, 1);
  log.applyTo(columns);
  return { values: Float64Array.from(largest, (i) => d[i]), columns };
}

/** Whether the rows from `size` on add no eigenvalue above x to those before them, by the signs of T − x's pivots. */
function addsNoneAbove(d: Float64Array, e: Float64Array, size: number, x: number): boolean {
  for (let i = 1, pivot = d[0] - x; i < d.length; i++) {
    pivot = d[i] - x - e[i - 1] ** 2 / pivot;
    if (i >= size && !(pivot < 0)) return false;
  }
  return true;
}

/**
 * The k largest eigenvalues and their vectors as columns. `d` is the diagonal, and `e` the entries beside it, then 0.
 * Tridiagonalizing amounts to Lanczos, so the first rows often hold these pairs to within rounding, and then the columns
 * end with those rows.
 */
export function tridiagonalEigenpairs(d: Float64Array, e: Float64Array, k: number): Columns {
  const size = Math.floor(LEADING_SHARE * d.length);
  if (size >= LEAST_LEADING.rows + LEAST_LEADING.perPair * k && k > 0) {
    const { values, columns } = byQr(d.slice(0, size), e.slice(0, size).fill(0, -1), k);
    const settled = columns.row(size - 1).every((last, i) => Math.abs(e[size - 1] * last) <= 1e-16 * values[i]);
    if (settled && addsNoneAbove(d, e, size, values[k - 1])) return { values, columns };
  }
  return byQr(d, e, k);
}
