/** From principal axes to a model: their variances, any rotation and whitening, and the way to scores and back. */
import { InputError } from '../base/errors.ts';
import { type Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { onRoot } from '../matrix/on-root.ts';
import { type Preparation, standardizationOf } from './preparation/standardization.ts';
import type { Pairs } from './solver.ts';

export interface FittedPca {
  preparation: Preparation;
  /** The principal axes as orthonormal rows, before any rotation, and the variance along each. */
  axes: Dense;
  variances: number[];
  /** The mean variance along the other axes. */
  noiseVariance: number;
  /** The rotation of the loadings, and the components and their variances after it. */
  rotated?: { rotation: Dense; components: Dense; variances: number[] };
  /** What each score is multiplied by in the end. */
  whitening?: Float64Array;
}

/** The singular values and right vectors of the prepared matrix, however they were found. */
export interface PrincipalAxes extends Pairs {
  preparation: Preparation;
  totalSquares: number;
  method: string;
}

export interface ModelOptions {
  rotate?: 'varimax';
  whiten?: boolean;
  warn(message: string): void;
}

export interface Variances {
  explainedVariance: number[];
  /** The sampling error of each, by the rule of North et al. (1982). Rotated components have none. */
  explainedVarianceError?: number[];
  explainedVarianceRatio: number[];
  totalVariance: number;
  /** The mean of the other n − k eigenvalues. */
  noiseVariance: number;
}

export function variancesOf(singularValues: ArrayLike<number>, rows: number): number[] {
  return Array.from(singularValues, (value) => value ** 2 / (rows - 1));
}

/** What makes each score's variance 1. A component that is rounding error has none, and its scores become 0. */
export function whiteningFactors(singularValues: ArrayLike<number>, rows: number, method: string): Float64Array {
  const resolved = (method === 'tsqr' ? 1e-13 : 1e-7) * singularValues[0];
  return Float64Array.from(singularValues, (value) => (value > resolved ? Math.sqrt(rows - 1) / value : 0));
}

async function rotate(
  { comm }: DistributedMatrix,
  { axes, variances }: FittedPca,
  whitening: Float64Array,
  { warn }: ModelOptions,
): Promise<FittedPca['rotated']> {
  const resolved = whitening.indexOf(0);
  if (resolved >= 0) {
    throw new InputError(
      `Only ${resolved} of the ${axes.rows} components have any variance, so they cannot be rotated. Lower k, or leave out --rotate.`,
    );
  }
  const { varimax } = await import('./varimax.ts');
  const { rotation, vectors, values, converged } = await onRoot(comm, () => varimax(axes, variances));
  if (!converged) warn('The varimax rotation did not settle: these loadings have no clear optimum.');
  return { rotation, components: vectors, variances: Array.from(values) };
}

export async function modelOf(
  a: DistributedMatrix,
  { preparation, values, vectors: axes, totalSquares, method }: PrincipalAxes,
  options: ModelOptions,
): Promise<[FittedPca, Variances]> {
  if (totalSquares === 0) options.warn('Every column is constant, so there is no variance to explain.');
  const [variances, others] = [variancesOf(values, a.rows), a.cols - values.length];
  const totalVariance = totalSquares / (a.rows - 1);
  const noiseVariance = others > 0 ? Math.max(0, totalVariance - sum(variances)) / others : 0;
  const model: FittedPca = { preparation, axes, variances, noiseVariance };

  const whitening = whiteningFactors(values, a.rows, method);
  const rotated = options.rotate && (await rotate(a, model, whitening, options));
  const explainedVariance = rotated?.variances ?? variances;
  const rotatedWhitening = rotated && Float64Array.from(explainedVariance, (variance) => variance ** -0.5);
  return [
    { ...model, rotated, whitening: options.whiten ? (rotatedWhitening ?? whitening) : undefined },
    {
      explainedVariance,
      explainedVarianceError: rotated ? undefined : variances.map((variance) => variance * Math.sqrt(2 / a.rows)),
      explainedVarianceRatio: explainedVariance.map((variance) => variance / (totalVariance || 1)),
      totalVariance,
      noiseVariance,
    },
  ];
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

/** A factor of zero has destroyed what it multiplied, and nothing is made up in its place. */
function reciprocal(factor: number): number {
  return factor === 0 ? 0 : 1 / factor;
}

/** A row is its scores·basis + offset. */
export function reconstructionOf(model: FittedPca): { basis: Dense; offset: Float64Array } {
  const { shift, factor } = standardizationOf(model.preparation);
  const basis = (model.rotated?.components ?? model.axes).copy().scaleColumns(factor.map(reciprocal));
  return { basis: basis.scaleRows((i) => reciprocal(model.whitening?.[i] ?? 1)), offset: shift };
}
