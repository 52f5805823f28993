/** Eigenpairs of a symmetric tridiagonal matrix by the implicit QR algorithm (Golub and Van Loan, §8.3). */
import { Dense } from '../../matrix/dense.ts';
import { kernels } from '../../matrix/kernels/index.ts';

/** Rotations are recorded, so that only the eigenvectors that are wanted need be formed, and are exactly orthogonal. */
class RotationLog {
  private readonly full: Dense[] = [];
  private current = new Float64Array(3 * 64);
  private used = 0;

  add(plane: number, cosine: number, sine: number): void {
    if (this.used === this.current.length) {
      this.full.push(new Dense(this.used / 3, 3, this.current));
      this.current = new Float64Array(Math.min(2 * this.used, 3 * 2 ** 16));
      this.used = 0;
    }
    this.current[this.used++] = plane;
    this.current[this.used++] = cosine;
    this.current[this.used++] = sine;
  }

  applyTo(columns: Dense): void {
    for (const part of [...this.full, new Dense(this.used / 3, 3, this.current)].reverse()) {
      kernels.rotate(columns, part);
    }
  }
}

/** One step with Wilkinson's shift on rows `low` to `high`: a bulge is made at the top and chased off the bottom. */
function chase(d: Float64Array, e: Float64Array, low: number, high: number, log: RotationLog): void {
  const half = (d[high - 1] - d[high]) / 2;
  const corner = e[high - 1];
  let x = d[low] - d[high] + (corner * corner) / (half + (half < 0 ? -1 : 1) * Math.hypot(half, corner));
  let bulge = e[low];
  for (let p = low; p < high; p++) {
    const squares = x * x + bulge * bulge;
    const r = squares > 1e-280 ? Math.sqrt(squares) : Math.hypot(x, bulge);
    const c = r === 0 ? 1 : x / r;
    const s = r === 0 ? 0 : bulge / r;
    if (p > low) e[p - 1] = r;
    const turn = s * (d[p + 1] - d[p]) + 2 * c * e[p];
    d[p] += s * turn;
    d[p + 1] -= s * turn;
    x = e[p] = c * turn - e[p];
    bulge = s * e[p + 1];
    e[p + 1] *= c;
    log.add(p, c, s);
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
  const couples = (i: number): boolean => Math.abs(e[i]) > floor + 1e-16 * (Math.abs(d[i]) + Math.abs(d[i + 1]));
  const log = new RotationLog();
  for (let high = n - 1, steps = 0; high > 0; ) {
    let low = high;
    while (low > 0 && couples(low - 1)) low--;
    if (low > 0) e[low - 1] = 0;
    if (low === high) high--;
    else if (steps++ < 60 * n) chase(d, e, low, high, log);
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
