/** The largest singular values and right singular vectors of a distributed matrix, by each of the five methods. */
import { type Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { denseOperator, gramianOperator } from '../matrix/operator.ts';
import { Random } from '../matrix/random.ts';
import { survey } from '../matrix/survey.ts';
import { transposed } from '../matrix/transpose.ts';
import { lanczos } from './lanczos.ts';
import { orthonormalize } from './orthonormalize.ts';
import { lanczosShape, type PcaMethod } from './pca-plan.ts';
import { eigenpairs, singularPairs, trace } from './small/eigen.ts';
import { onRoot, type Pairs } from './solver.ts';
import { type SpcaOptions, spca } from './spca.ts';
import { subspaceIteration } from './subspace.ts';
import { tsqr } from './tsqr.ts';

export interface SingularOptions extends SpcaOptions {
  power?: number;
}

export interface Singular extends Pairs {
  converged: boolean;
  residuals?: number[];
  history?: Record<string, number>[];
}

/** What the first pass learned of the matrix: its columns' sums of squares, and perhaps its Gram matrix. */
export interface Known {
  squares: Float64Array;
  gram?: Dense;
}

function rootsOf<P extends Pairs>(pairs: P, unit = 1): P {
  return { ...pairs, values: pairs.values.map((value) => Math.sqrt(Math.max(0, value * unit))) };
}

/** Singular pairs from a Gram matrix on this rank. A few of very many are cheaper to find by Lanczos. */
export async function pairsOfGram(gram: Dense, k: number): Promise<Pairs> {
  if (gram.rows > Math.max(1200, 8 * k)) {
    const options = { k, random: Random.seeded(0), tol: 1e-13, width: 8, capacity: 2 * k + 160 };
    const { values, vectors, converged } = await lanczos(denseOperator(gram, trace(gram)), options);
    if (converged) return rootsOf({ values, vectors }, trace(gram));
  }
  return rootsOf(eigenpairs(gram, k));
}

async function byCovariance(a: DistributedMatrix, k: number, known?: Dense): Promise<Pairs> {
  const gram = known ?? ((await survey(a, { center: false, gram: true })).gram as Dense);
  return onRoot(a.comm, () => pairsOfGram(gram, k));
}

async function byTsqr(a: DistributedMatrix, k: number): Promise<Pairs> {
  const { r } = await tsqr(a);
  return onRoot(a.comm, async () => {
    const { values, vectors } = singularPairs(r, k);
    return { values, vectors: await orthonormalize(vectors) };
  });
}

/** A direct method costs the square of the width, so a wide matrix is turned: U comes from Aᵀ, and then V from Uᵀ·A. */
async function direct(a: DistributedMatrix, solve: (tall: DistributedMatrix) => Promise<Pairs>): Promise<Singular> {
  if (a.rows >= a.cols) return { ...(await solve(a)), converged: true };
  const tall = await transposed(a);
  const { values, vectors } = await solve(tall).finally(() => tall.block.close());
  const u = vectors.transposed().slice(a.shape.firstRow, a.rows);
  const v = await a.combine(u.cols, (start, count) => u.slice(start, start + count));
  return { ...(await onRoot(a.comm, async () => ({ values, vectors: await orthonormalize(v) }))), converged: true };
}

export async function singular(
  a: DistributedMatrix,
  method: PcaMethod,
  known: Known,
  options: SingularOptions,
): Promise<Singular> {
  const { k } = options;
  const total = sum(known.squares);
  switch (method) {
    case 'covariance':
      return direct(a, (tall) => byCovariance(tall, k, known.gram));
    case 'tsqr':
      return direct(a, (tall) => byTsqr(tall, k));
    case 'lanczos': {
      const support = known.squares.map(Math.sign);
      return rootsOf(await lanczos(gramianOperator(a, total), { ...options, ...lanczosShape(a, k), support }), total);
    }
    case 'randomized':
      return rootsOf(await subspaceIteration(gramianOperator(a, total), options), total);
    case 'spca':
      return rootsOf(await spca(a, total, options), total);
  }
}
