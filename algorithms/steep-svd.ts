/**
 * The randomized SVD of a matrix whose spectrum is too steep for AᵀA, as it is beside a column of timestamps. A and Aᵀ
 * are applied in turn, each to orthonormal vectors, so nothing is squared (Halko, Martinsson and Tropp, 2011, Algorithm
 * 4.4). That takes two passes a step, and leaves in each column an error that is small beside that column.
 */
import { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { onRoot } from '../matrix/on-root.ts';
import { VectorSpace } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { orthonormalize } from './orthonormalize.ts';
import { loadSvd } from './small/svd.ts';
import type { Pairs } from './solver.ts';
import { projectOnBasis, Tsqr } from './tsqr.ts';

/** A singular value this far below the columns that its vector combines is mostly their rounding error. */
const RESOLVED = 1e-11;

interface Options {
  k: number;
  width: number;
  power: number;
  random: Random;
}

/** Gᵀ·A for a random G. A start from A·Ω would mix the columns, and the largest would round the others away. */
function mixedRows(a: DistributedMatrix, width: number, random: Random): Promise<Dense> {
  return a.combine(width, (start, count) => {
    const streams = Array.from({ length: count }, (_, i) => random.stream(a.shape.firstRow + start + i));
    return Dense.build(count, width, (i, j) => streams[i].uniform(j) - 0.5);
  });
}

/**
 * The k largest singular values and their right vectors, or as many as stand clear of rounding. `squares` has each
 * column's sum of squares, and `noise` is the relative error of the least sure value.
 */
export async function steepSvd(
  a: DistributedMatrix,
  squares: Float64Array,
  { k, width, power, random }: Options,
): Promise<Pairs & { noise: number }> {
  const space = new VectorSpace(a.cols, a.comm);
  const basisOf = async (rows: Dense): Promise<Dense> =>
    space.join(await orthonormalize(space.slice(rows).copy(), { space, random: random.stream(0) }));
  let basis = await basisOf(await mixedRows(a, Math.min(width, a.rows), random.stream(1)));
  for (let step = 0; step < power; step++) {
    const { b, q } = await projectOnBasis(a, basis.rows, (visit) => a.project(basis, visit));
    q.close();
    basis = await basisOf(b);
  }
  const factorization = new Tsqr(a, basis.rows, { keepQ: false });
  a.project(basis, factorization.add);
  const r = await factorization.finish();

  return onRoot(a.comm, async () => {
    const { values, v } = (await loadSvd())(r);
    const vectors = v.columns(0, k).transposed().times(basis);
    const faintest = squares.reduce((least, total) => (total > 0 ? Math.min(least, total) : least), Infinity);
    const combined = vectors.copy().scaleColumns(squares.map(Math.sqrt)).rowSquares();
    const shares = combined.map((total, i) => values[i] / Math.sqrt(Math.max(total, faintest)));
    const rank = [...shares, 0].findIndex((share) => share < RESOLVED);
    const noise = Number.EPSILON / Math.min(1, ...shares.slice(0, rank));
    return { values: values.slice(0, rank), vectors: vectors.slice(0, rank), noise };
  });
}
