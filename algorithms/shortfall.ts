/** Checks that tell a poor answer from a good one, with figures that a job has anyway. */
import { abridged } from '../base/errors.ts';
import { sum } from '../matrix/dense.ts';

/** The share of ‖A‖² that a fit with this relative error explains. */
export function explainedBy(error: number): number {
  return 1 - error ** 2;
}

/** A fit beside the best, for a warning. Errors near 1 look alike, so the shares that they explain are given too. */
export function besideBest(error: number, best: number, k: number): string {
  const [own, least] = [error, best].map((value) => value.toPrecision(3));
  const errors = `an error of ${own}, where ${least} is the least possible at rank ${k}`;
  const [share, most] = [error, best].map((value) => `${(100 * explainedBy(value)).toFixed(1)}%`);
  return error > 0.5
    ? `${errors} (that is, ${share} of the sum of squares is explained, and ${most} could be)`
    : errors;
}

/**
 * The start of a warning, if fewer than k columns hold all but a `share` of the sum of squares. The components after
 * theirs are then made of the other columns, which a method that resolves only that share cannot see.
 */
export function swampingColumns(squares: Float64Array, k: number, share: number): string | undefined {
  const order = Array.from(squares.keys()).sort((i, j) => squares[j] - squares[i]);
  const falling = Float64Array.from(order, (j) => squares[j]);
  let rest = sum(falling.subarray(k));
  // The gap must be a cliff. A gentle slope down to nothing is a matrix of low rank, and harmless.
  for (let count = k - 1; count > 0; count--) {
    rest += falling[count];
    if (rest > 0 && rest < share * falling[count - 1]) {
      const which = `${count === 1 ? 'Column' : 'Columns'} ${abridged(order.slice(0, count), 5)} (counting from 0)`;
      const times = Math.sqrt(falling[count - 1] / rest).toExponential(0);
      return `${which} ${count === 1 ? 'is' : 'are'} ${times} times as large as the others together, so the components after number ${count} cannot be trusted.`;
    }
  }
  return undefined;
}
