/**
 * When narrow arithmetic is worth using, and safe. It serves only for steps whose error a later step measures and removes,
 * so a wrong guess here costs time and never accuracy.
 */
import { sum } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';

export const PRECISIONS = ['auto', 'single', 'double'] as const;
export type Precision = (typeof PRECISIONS)[number];

/** Below this many entries, a job is over before narrow arithmetic has saved what checking it costs. */
const LEAST_ENTRIES = 2 ** 21;

/** Products of two numbers of this size, or of its reciprocal, keep all of float32's digits. */
const LARGEST_MAGNITUDE = 1e14;

/** An eigenvalue this far below the largest has few digits left in float32. */
const NARROW_RANGE = 1e-5;

/** A Gramian squares the condition number, so it gives few digits of a singular value this far below the largest. */
export const GRAMIAN_RANGE = 1e-5;

/** Sparse products wait for memory rather than for arithmetic, and their long sums would lose too much in float32. */
export function narrowPays(a: DistributedMatrix, precision: Precision = 'auto'): boolean {
  return precision !== 'double' && !a.sparse && a.shape.entries >= LEAST_ENTRIES;
}

/** Whether float32 has the range for a matrix whose stored columns have these sums of squares about its shift. */
export function withinRange(a: DistributedMatrix, squares: Float64Array): boolean {
  const { factor, shift } = a.standardization;
  const ordinary = (size: number): boolean => size < LARGEST_MAGNITUDE && size > 1 / LARGEST_MAGNITUDE;
  const deviation = (total: number): number => Math.sqrt(total / a.rows);
  const fits = (by: number, j: number): boolean =>
    (by === 0 || ordinary(by)) &&
    deviation(squares[j]) < LARGEST_MAGNITUDE &&
    Math.abs(shift[j]) < LARGEST_MAGNITUDE ** 2;
  return factor.every(fits) && ordinary(deviation(sum(squares.map((total, j) => total * factor[j] ** 2))));
}

/** Whether narrow products can tell the k-th of these eigenvalues from their own errors. */
export function narrowResolves({ values }: { values: Float64Array }, k: number = values.length): boolean {
  return values[k - 1] > NARROW_RANGE * values[0];
}

/**
 * Whether an iteration that carries only a basis from step to step may take its next one narrowly, given the error that
 * the last one left. A step that is likely to be the last is exact, and so is any whose error float32 could not show.
 */
export function stepsNarrowly(error: number | undefined, tol: number): boolean {
  return error === undefined || error > Math.max(3 * tol, 1e-6);
}
