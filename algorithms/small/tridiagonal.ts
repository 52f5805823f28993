/** Eigenpairs of a symmetric tridiagonal matrix by the implicit QR algorithm (Golub and Van Loan, §8.3). */

import { kernels } from '../../kernels/index.ts';
import { Dense } from '../../matrix/dense.ts';

/** Rotations in a part of the log. */
const LOG_ROWS = 2 ** 15;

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

/** The k largest eigenvalues and their vectors as columns. `d` is the diagonal, and `e` the entries beside it, then 0. */
export function tridiagonalEigenpairs(
  d: Float64Array,
  e: Float64Array,
  k: number,
): { values: Float64Array; columns: Dense } {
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
