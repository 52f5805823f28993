/** Scores from a fitted PCA: for the rows that it was fitted to, and for new ones. */
import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import type { Standardization } from '../matrix/standardize.ts';
import { columnTotals } from '../matrix/survey.ts';

export interface FittedPca {
  mean: Float64Array;
  scale?: Float64Array;
  weights?: Float64Array;
  /** The principal axes as orthonormal rows, before any rotation, and the variance along each. */
  axes: Dense;
  variances: number[];
  /** The mean variance along the other axes. */
  noiseVariance: number;
  /** The rotation of the loadings, and the variance of each rotated component. */
  rotated?: { rotation: Dense; variances: number[] };
  /** What each score is multiplied by in the end. */
  whitening?: Float64Array;
}

export function standardizationOf({ mean, scale, weights }: FittedPca): Standardization {
  return { shift: mean, factor: mean.map((_, j) => (weights?.[j] ?? 1) / (scale?.[j] ?? 1)) };
}

/** k × n. The scores of a standardized row are its dot products with these rows. */
export function scoringAxes({ axes, variances, rotated, whitening }: FittedPca): Dense {
  const mix = rotated?.rotation
    .transposed()
    .scaleColumns(Float64Array.from(variances, (variance) => 1 / Math.sqrt(variance)))
    .scaleRows((i) => Math.sqrt(rotated.variances[i]));
  const turned = mix ? mix.times(axes) : axes;
  return whitening ? turned.copy().scaleRows((i) => whitening[i]) : turned;
}

/** Shows the scores of rows that no survey has seen. Throws, as a survey does, for a value that is not finite. */
export async function project(
  a: DistributedMatrix,
  standardization: Standardization,
  axes: Dense,
  visit: RowVisitor,
): Promise<void> {
  // Dense rows are centred entry by entry, as if no column varied. Sparse ones are surveyed for the few that must be.
  const { shift } = standardization;
  const totals = a.sparse ? await columnTotals(a) : undefined;
  const deviation = shift.map((mean, j) =>
    totals ? Math.sqrt(Math.max(0, (totals.squares[j] - 2 * mean * totals.sums[j]) / a.rows + mean ** 2)) : 0,
  );
  let squares = 0;
  a.standardized(standardization, deviation).project(axes, (scores, start) => {
    squares += scores.squares();
    visit(scores, start);
  });
  if (!Number.isFinite(await a.comm.allreduce(squares))) await columnTotals(a);
}
