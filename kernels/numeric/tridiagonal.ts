/** The inner loops of the implicit QR algorithm. `d` is a symmetric tridiagonal matrix's diagonal, and `e` lies beside it. */
import type { View } from '../view.ts';

/** The first row of the block that ends at row `high` and has no negligible entry in e. The one before it becomes 0. */
export function splitAbove(d: Float64Array, e: Float64Array, high: number, floor: number): number {
  let low = high;
  while (low > 0 && Math.abs(e[low - 1]) > floor + 1e-16 * (Math.abs(d[low - 1]) + Math.abs(d[low]))) low--;
  if (low > 0) e[low - 1] = 0;
  return low;
}

/**
 * One step with Wilkinson's shift on the block from row `low`: a bulge is made at the top and chased off the bottom.
 * Each row of `log` gets a rotation: its plane, cosine and sine.
 */
export function chaseBulge(d: Float64Array, e: Float64Array, low: number, log: View): void {
  const high = low + log.rows;
  const half = (d[high - 1] - d[high]) / 2;
  const corner = e[high - 1];
  let x = d[low] - d[high] + (corner * corner) / (half + (half < 0 ? -1 : 1) * Math.hypot(half, corner));
  let bulge = e[low];
  for (let p = low; p < high; p++) {
    const r = Math.hypot(x, bulge);
    const [c, s] = r === 0 ? [1, 0] : [x / r, bulge / r];
    if (p > low) e[p - 1] = r;
    const turn = s * (d[p + 1] - d[p]) + 2 * c * e[p];
    d[p] += s * turn;
    d[p + 1] -= s * turn;
    x = e[p] = c * turn - e[p];
    bulge = s * e[p + 1];
    e[p + 1] *= c;
    log.values.set([p, c, s], (p - low) * log.stride);
  }
}
