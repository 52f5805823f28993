/** Scores from a fitted PCA: for the rows that it was fitted to, and for new ones. */
import type { Dense } from '../matrix/dense.ts';
import type { Standardization } from '../matrix/standardize.ts';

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
