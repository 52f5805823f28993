/**
 * A plateau is a run of nearly equal eigenvalues that is longer than an iteration's basis. The Ritz values hardly move
 * on it, even while a larger eigenvalue is still to be found, so only their residuals show that they have not settled.
 */
import type { VectorSpace } from '../matrix/operator.ts';
import type { SolverOptions } from './solver.ts';

/** A Ritz value within this share of the last may be on a plateau. */
const NEARLY_EQUAL = 0.01;

/** A residual this far below the largest value is rounding error. */
const SETTLED = 1e-13;

/** Whether the i-th of a basis's Ritz values may be on a plateau. */
export function onPlateau(values: Float64Array, i: number): boolean {
  return values[i] - values[values.length - 1] < NEARLY_EQUAL * values[i];
}

/**
 * The relative error that a plateau may hide in the Ritz values that have these residuals. An eigenvalue δ above it, of
 * whose vector a Ritz vector has the share s, raises the Ritz value by s·δ and leaves a residual r = √s·δ. So δ is r²
 * over that rise, where s is no less than the share of the space that a random basis has.
 */
export function hiddenError(space: VectorSpace, values: Float64Array, residuals: Float64Array): number {
  const overlap = Math.sqrt(values.length / space.size);
  const errors = residuals.map((r, i) => {
    if (!onPlateau(values, i) || r <= SETTLED * values[0]) return 0;
    return r ** 2 / Math.max(values[i] - values[values.length - 1], overlap * r) / values[i];
  });
  return Math.max(...errors);
}

export function warnOfPlateau({ k, warn }: SolverOptions): void {
  warn?.(
    `The singular values around number ${k} are nearly equal, and this method tells them apart only slowly. Use --method lanczos.`,
  );
}
