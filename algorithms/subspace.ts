/**
 * Subspace iteration on an operator G, which is the randomized SVD's power method (Halko, Martinsson and Tropp, 2011).
 * Each step applies G once to an orthonormal basis Q (width × n).
 */

import type { View } from '../kernels/view.ts';
import { Dense } from '../matrix/dense.ts';
import { onRoot } from '../matrix/on-root.ts';
import type { Operator, VectorSpace } from '../matrix/operator.ts';
import { noCheckpoint } from './checkpoint.ts';
import { DEFAULTS } from './defaults.ts';
import { orthonormalize, randomBasis } from './orthonormalize.ts';
import { hiddenError, onPlateau, warnOfPlateau } from './plateau.ts';
import { narrowResolves, stepsNarrowly } from './precision.ts';
import { eigenpairs } from './small/eigen.ts';
import type { FirstStep, Pairs, SolverOptions } from './solver.ts';

export interface SubspaceOptions extends SolverOptions {
  /** Vectors beyond k. The error shrinks at each step with the gap between eigenvalues k and k + slack + 1. */
  slack?: number;
  /** Stop after exactly this many steps beyond the first, whatever the tolerance. */
  power?: number;
  /** The first step, where it has been taken already. */
  first?: FirstStep;
}

export interface SubspaceResult extends Pairs {
  converged: boolean;
  history: Record<string, number>[];
}

interface Saved {
  basis: View;
  values: Float64Array;
  history: Record<string, number>[];
}

/** The relative error left in the first k singular values: the last change, summed as a geometric series. */
function errorLeft(values: Float64Array, before: Float64Array, k: number): number {
  const errors = values.slice(0, k).map((value, i) => {
    const change = Math.abs(value - before[i]);
    const rate = Math.min(0.99, (values[values.length - 1] / value) ** 2);
    return change <= 1e-14 * values[0] ? 0 : change / (2 * Math.abs(value) * (1 - rate));
  });
  return Math.max(...errors);
}

/** ‖q·G − θ·q‖ for the first k Ritz pairs, whose vectors mix the rows of the basis. */
async function residualsOf(
  space: VectorSpace,
  ritz: Pairs,
  basis: Dense,
  image: Dense,
  k: number,
): Promise<Float64Array> {
  const residual = space.vectors(1);
  const squares = ritz.values.slice(0, k).map((value, i) => {
    const mix = ritz.vectors.slice(i, i + 1);
    return mix.times(image, residual).addProduct(mix, basis, -value).squares();
  });
  await space.comm.allreduce(squares);
  return squares.map(Math.sqrt);
}

/** By default, ten more than k and then enough to fill a cache line, since those last few cost nothing. */
export function subspaceWidth(n: number, { k, slack }: { k: number; slack?: number }): number {
  return Math.min(n, slack === undefined ? 8 * Math.ceil((k + 10) / 8) : k + slack);
}

/** `nextValue` is the Ritz value after the k-th, or 0. */
export async function subspaceIteration(
  operator: Operator,
  options: SubspaceOptions,
): Promise<SubspaceResult & { nextValue: number }> {
  const { space } = operator;
  const {
    k,
    random,
    power,
    tol = DEFAULTS.randomized.tol,
    maxIter = DEFAULTS.randomized.maxIter,
    checkpoint = noCheckpoint,
  } = options;
  const width = subspaceWidth(space.size, options);
  const solver = `subspace-${k}`;
  const saved = await checkpoint.restore<Saved>(solver);
  const history = saved?.history ?? [];
  let before = saved?.values ?? new Float64Array(width);
  const lastStep = Math.min(maxIter, power === undefined ? Infinity : power + 1);
  const usable = !saved && options.first?.vectors.rows === width && (lastStep > 1 || !operator.narrow);
  const first = usable ? options.first : undefined;
  let basis = saved
    ? space.slice(Dense.of(saved.basis)).copy()
    : (first?.vectors.copy() ?? (await randomBasis(space, width, random)));
  let image = first?.images.copy() ?? space.vectors(width);

  // float32's noise would pass for a residual, so no step is narrow once those have been looked at.
  let hidden: number | undefined;

  for (let iteration = history.length + 1; ; iteration++) {
    const known = iteration === 1 && first !== undefined;
    const errorBefore = power === undefined ? history.at(-1)?.error : undefined;
    const early = iteration < lastStep && hidden === undefined && stepsNarrowly(errorBefore, tol);
    const narrow = (known || early) && operator.narrow;
    // The last step needs only Q·G·Qᵀ, which takes half a pass.
    let projected =
      power !== undefined && iteration >= lastStep && !known ? await operator.compress?.(basis) : undefined;
    if (!projected && !known) await (narrow || operator).apply(basis, image);
    projected ??= await space.dots(image, basis);
    const { values, vectors } = await onRoot(space.comm, () => eigenpairs(projected, width));
    if ((narrow || iteration === lastStep) && operator.narrow && !narrowResolves({ values }, k)) {
      return subspaceIteration({ ...operator, narrow: undefined }, { ...options, first: undefined });
    }
    let error = width === space.size ? 0 : errorLeft(values, before, k);
    if (power === undefined && error <= tol && !narrow && width < space.size && onPlateau(values, k - 1)) {
      hidden = hiddenError(space, values, await residualsOf(space, { values, vectors }, basis, image, k)) / 2;
      error = Math.max(error, hidden);
    }
    history.push({ iteration, error });

    const converged = power === undefined ? error <= tol && !narrow : iteration > power;
    if (converged || iteration >= maxIter) {
      if (!converged && hidden !== undefined) warnOfPlateau(options);
      const ritzVectors = vectors.slice(0, k).times(basis, image.slice(0, k));
      const nextValue = values[k] ?? 0;
      return { values: values.slice(0, k), vectors: await space.join(ritzVectors), nextValue, converged, history };
    }
    [basis, image, before] = [
      await orthonormalize(image, { space, random: random.stream(iteration + 1) }),
      basis,
      values,
    ];
    await checkpoint.offer<Saved>(solver, async () => {
      return { basis: await space.join(basis), values, history };
    });
  }
}
