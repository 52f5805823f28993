/**
 * Subspace iteration on an operator G, which is the randomized SVD's power method (Halko, Martinsson and Tropp, 2011).
 * Each step applies G once to an orthonormal basis Q (width × n).
 */
import { Dense } from '../matrix/dense.ts';
import type { View } from '../matrix/kernels/view.ts';
import type { Operator } from '../matrix/operator.ts';
import { noCheckpoint } from './checkpoint.ts';
import { orthonormalize } from './orthonormalize.ts';
import { eigenpairs } from './small/eigen.ts';
import { onRoot, type Pairs, type SolverOptions } from './solver.ts';

export interface SubspaceOptions extends SolverOptions {
  /** Vectors beyond k. The error shrinks at each step with the gap between eigenvalues k and k + slack + 1. */
  slack?: number;
  /** Stop after exactly this many steps beyond the first, whatever the tolerance. */
  power?: number;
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

/** By default, ten more than k and then enough to fill a cache line, since those last few cost nothing. */
export function subspaceWidth(n: number, { k, slack }: { k: number; slack?: number }): number {
  return Math.min(n, slack === undefined ? 8 * Math.ceil((k + 10) / 8) : k + slack);
}

export async function subspaceIteration(operator: Operator, options: SubspaceOptions): Promise<SubspaceResult> {
  const { space } = operator;
  const { k, random, power, tol = 1e-4, maxIter = 200, checkpoint = noCheckpoint } = options;
  const width = subspaceWidth(space.size, options);
  const solver = `subspace-${k}`;
  const saved = await checkpoint.restore<Saved>(solver);
  const history = saved?.history ?? [];
  let before = saved?.values ?? new Float64Array(width);
  let [basis, image, next] = [0, 1, 2].map(() => space.vectors(width));
  if (saved) {
    basis.assign(space.slice(Dense.of(saved.basis)));
  } else {
    space.randomize(basis, random.stream(0));
    await orthonormalize(basis, { space, random: random.stream(1) });
  }

  for (let iteration = history.length + 1; ; iteration++) {
    await operator.apply(basis, image);
    const projected = await space.dots(image, basis);
    const { values, vectors } = await onRoot(space.comm, () => eigenpairs(projected, width));
    await orthonormalize(next.assign(image), { space, random: random.stream(iteration + 1) });
    const error = width === space.size ? 0 : errorLeft(values, before, k);
    history.push({ iteration, error });

    const converged = power === undefined ? error <= tol : iteration > power;
    if (converged || iteration >= maxIter) {
      const ritzVectors = vectors.slice(0, k).times(basis, image.slice(0, k));
      return { values: values.slice(0, k), vectors: await space.join(ritzVectors), converged, history };
    }
    [basis, next, before] = [next, basis, values];
    await checkpoint.offer<Saved>(solver, async () => {
      return { basis: await space.join(basis), values, history };
    });
  }
}
