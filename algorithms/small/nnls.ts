/** Non-negative least squares by Lawson and Hanson's active set method, on the normal equations. */
import type { Dense } from '../../matrix/dense.ts';

/** Minimises ½·xᵀGx − tᵀx over x ≥ 0, for one G and many t. */
export class NonNegativeSolver {
  private readonly size: number;
  /** The Cholesky factor of G's rows and columns in `free`, of which the first `factored` rows are up to date. */
  private readonly factor: Float64Array;
  private readonly trial: Float64Array;
  private readonly free: number[] = [];
  private factored = 0;

  constructor(private readonly g: Dense) {
    this.size = g.rows;
    this.factor = new Float64Array(this.size ** 2);
    this.trial = new Float64Array(this.size);
  }

  /** Starts from x, which must not be negative, and leaves the minimum there. */
  solve(x: Float64Array, target: Float64Array): void {
    this.freePositive(x);
    for (let round = 0; round < 3 * this.size; round++) {
      while (!this.advance(x, target));
      const entering = this.steepest(x, target);
      if (entering < 0) return;
      this.free.push(entering);
    }
  }

  /** Frees the variables that are positive. The factor is kept as far as they match those of the last problem. */
  private freePositive(x: Float64Array): void {
    const { free } = this;
    let count = 0;
    for (let i = 0; i < this.size; i++) {
      if (!(x[i] > 0)) continue;
      if (free[count] !== i) this.factored = Math.min(this.factored, count);
      free[count++] = i;
    }
    if (count < free.length) free.length = count;
    this.factored = Math.min(this.factored, count);
  }

  /** The variable at zero that most wants to rise, or −1 if none does by more than rounding. */
  private steepest(x: Float64Array, target: Float64Array): number {
    const { g, free } = this;
    let best = -1;
    let gain = 0;
    for (let i = 0; i < this.size; i++) {
      if (x[i] > 0 || !(g.get(i, i) > 0)) continue;
      let slope = target[i];
      for (const j of free) slope -= g.get(i, j) * x[j];
      const candidate = slope / Math.sqrt(g.get(i, i));
      if (slope > 1e-13 * Math.abs(target[i]) && candidate > gain) {
        best = i;
        gain = candidate;
      }
    }
    return best;
  }

  /** Moves x toward the minimum over the free variables. Returns false if one of them reached zero first. */
  private advance(x: Float64Array, target: Float64Array): boolean {
    const { free, trial } = this;
    this.minimizeFree(target);
    let step = 1;
    let leaving = -1;
    for (let p = 0; p < free.length; p++) {
      const reach = trial[p] > 0 ? Infinity : x[free[p]] / (x[free[p]] - trial[p]) || 0;
      if (reach <= step) {
        step = reach;
        leaving = p;
      }
    }
    for (let p = 0; p < free.length; p++) x[free[p]] = Math.max(0, (1 - step) * x[free[p]] + step * trial[p]);
    if (leaving < 0) return true;
    x[free[leaving]] = 0;
    free.splice(leaving, 1);
    this.factored = leaving;
    return false;
  }

  /** A variable that depends on those before it gets an infinite pivot, and so the value zero. */
  private minimizeFree(target: Float64Array): void {
    const { g, free, factor, trial, size } = this;
    for (; this.factored < free.length; this.factored++) {
      const p = this.factored;
      for (let q = 0; q <= p; q++) {
        const entry = g.get(free[p], free[q]);
        let rest = entry;
        for (let c = 0; c < q; c++) rest -= factor[p * size + c] * factor[q * size + c];
        if (q < p) factor[p * size + q] = rest / factor[q * size + q];
        else factor[p * size + p] = rest > 1e-14 * entry ? Math.sqrt(rest) : Infinity;
      }
    }
    for (let p = 0; p < free.length; p++) {
      let rest = target[free[p]];
      for (let c = 0; c < p; c++) rest -= factor[p * size + c] * trial[c];
      trial[p] = rest / factor[p * size + p];
    }
    for (let p = free.length - 1; p >= 0; p--) {
      trial[p] /= factor[p * size + p];
      for (let c = 0; c < p; c++) trial[c] -= factor[p * size + c] * trial[p];
    }
  }
}
