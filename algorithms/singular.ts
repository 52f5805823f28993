/** The largest singular values and right singular vectors of a distributed matrix, by each of the five methods. */
import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { onRoot } from '../matrix/on-root.ts';
import { survey } from '../matrix/survey.ts';
import { transposed } from '../matrix/transpose.ts';
import { pairsOfGram, pairsOfRoundedGram } from './covariance.ts';
import { DEFAULTS, RESIDUAL } from './defaults.ts';
import type { Known } from './first-pass.ts';
import { lanczos } from './lanczos.ts';
import { orthonormalize } from './orthonormalize.ts';
import { lanczosShape, type PcaMethod } from './pca-plan.ts';
import { refinedLanczos, type Scored, type Scores } from './refine.ts';
import { singularPairs } from './small/eigen.ts';
import type { Pairs } from './solver.ts';
import { type SpcaOptions, spca } from './spca.ts';
import { subspaceIteration } from './subspace.ts';
import { tsqr } from './tsqr.ts';

export interface SingularOptions extends SpcaOptions {
  /** For a method that can form the scores in its last pass. */
  scores?: Scores;
}

export interface Singular extends Pairs, Scored {
  converged: boolean;
  residuals?: number[];
  history?: Record<string, number>[];
}

/** A leaf of TSQR may lose two digits to its Gram matrix. */
const GRAM_LEAF_LOSS = 1e2;

function rootsOf<P extends Pairs>(pairs: P, unit = 1): P {
  return { ...pairs, values: pairs.values.map((value) => Math.sqrt(Math.max(0, value * unit))) };
}

async function byCovariance(a: DistributedMatrix, k: number, known?: Dense): Promise<Pairs> {
  const gram = known ?? ((await survey(a, { center: false, gram: 'exact' })).gram as Dense);
  return rootsOf(await pairsOfGram(gram, k, a.comm));
}

/** A rounded Gram matrix that cannot give the answer is formed again exactly. */
async function byRoundedCovariance(known: Known, rounded: Dense, options: SingularOptions): Promise<Pairs & Scored> {
  const { standardized: a, operator, totalSquares } = known;
  const gram = rounded.copy().scaleColumns(new Float64Array(a.cols).fill(1 / totalSquares));
  const found = await pairsOfRoundedGram(operator, gram, options);
  if (found) return rootsOf(found, totalSquares);
  const { factor } = a.standardization;
  const exact = (await survey(a, { center: false, gram: 'exact' })).gram as Dense;
  [known.gram, known.rounded] = [exact.scaleColumns(factor).scaleRows((j) => factor[j]), false];
  return byCovariance(a, options.k, known.gram);
}

function byLanczos({ standardized: a, operator, squares, first }: Known, options: SingularOptions): Promise<Singular> {
  const { k, precision = 'auto', tol = RESIDUAL[precision], maxIter = DEFAULTS.lanczos.maxIter } = options;
  const support = squares.map(Math.sign);
  // A block that was drawn before the constant columns were known would leave traces in them.
  const settings = {
    ...options,
    ...lanczosShape(a, k),
    tol,
    maxIter,
    support,
    first: support.includes(0) ? undefined : first,
  };
  return operator.narrow ? refinedLanczos(operator, operator.narrow, settings) : lanczos(operator, settings);
}

async function byTsqr(a: DistributedMatrix, k: number): Promise<Pairs> {
  const { r } = await tsqr(a, undefined, GRAM_LEAF_LOSS);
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

export async function singular(method: PcaMethod, known: Known, options: SingularOptions): Promise<Singular> {
  const { standardized: a, operator, totalSquares, gram, rounded, first } = known;
  switch (method) {
    case 'covariance':
      return direct(a, (tall) =>
        gram && rounded ? byRoundedCovariance(known, gram, options) : byCovariance(tall, options.k, gram),
      );
    case 'tsqr':
      return direct(a, (tall) => byTsqr(tall, options.k));
    case 'lanczos':
      return rootsOf(await byLanczos(known, options), totalSquares);
    case 'randomized':
      return rootsOf(await subspaceIteration(operator, { ...options, first }), totalSquares);
    case 'spca':
      return rootsOf(await spca(a, operator, totalSquares, options), totalSquares);
  }
}
