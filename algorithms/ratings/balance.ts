/**
 * W·Hᵀ is also (W·T)·(H·T⁻ᵀ)ᵀ for any invertible T. The T that makes both weighted Gramians the same diagonal matrix
 * gives the least penalty, and turns the factors into singular vectors, each with a strength of its own.
 */

import { kernels } from '../../kernels/index.ts';
import { constant, Dense } from '../../matrix/dense.ts';
import { onRoot } from '../../matrix/on-root.ts';
import { eigenpairs, trace } from '../small/eigen.ts';
import { cholesky, invertLower } from '../small/triangular.ts';
import { type PenaltyOptions, rowsPerRating, weightingOf } from './penalty.ts';
import type { Problem, Side } from './problem.ts';

/** A factor that is weaker than this is nothing but rounding. */
const NEGLIGIBLE = 1e-7;
/** Keeps a Gramian safely definite where there are more factors than users or items. */
const RIDGE = 1e-8;
const LONGEST_PERIOD = 3;

/** The weighted mean of x·xᵀ over a side's rows of factors, or with `diagonal` only that of it, as a row. */
async function gramianOf(
  { comm, k, sizes }: Problem,
  side: Side,
  options: PenaltyOptions,
  diagonal: boolean,
): Promise<Dense> {
  const { perRating, fixed } = weightingOf(side, options);
  const totalWeight = sizes.train * (perRating + fixed / side.meanCount);
  const gramian = new Dense(diagonal ? 1 : k, k);
  for (const [panel, first] of side.factors.panels(side.own)) {
    const rows = panel.columns(0, k);
    kernels.weighRows(rows, side.counts.train.subarray(first), perRating / totalWeight, fixed / totalWeight);
    if (diagonal) addSquares(gramian.values, rows);
    else kernels.gram(gramian, rows, constant(0, rows.cols));
  }
  await comm.allreduce(gramian.values);
  return diagonal ? gramian : gramian.mirror();
}

function addSquares(sums: Float64Array, { rows, cols, stride, values }: Dense): void {
  for (let i = 0; i < rows; i++) {
    for (let f = 0; f < cols; f++) sums[f] += values[i * stride + f] ** 2;
  }
}

/** Rounding must not decide a vector's sign. */
function signOf(vector: Float64Array): number {
  return Math.sign(vector.reduce((peak, value) => (Math.abs(value) > Math.abs(peak) ? value : peak)));
}

/**
 * With WᵀW = L·Lᵀ and Lᵀ·HᵀH·L = U·C²·Uᵀ, the balanced factors are W·L⁻ᵀ·U·C^½ and H·L·U·C^−½.
 * Returns the strengths, and those two k × k matrices.
 */
export function rotations(
  ofUsers: Dense,
  ofItems: Dense,
  least: number,
): { strengths: Float64Array; forUsers: Dense; forItems: Dense } {
  const k = ofUsers.rows;
  for (const gramian of [ofUsers, ofItems]) {
    const ridge = RIDGE * trace(gramian);
    for (let f = 0; f < k; f++) gramian.set(f, f, gramian.get(f, f) + ridge);
  }
  const l = cholesky(ofUsers);
  const { values, vectors } = eigenpairs(l.transposed().times(ofItems).times(l), k);
  vectors.scaleRows((f) => signOf(vectors.row(f)));
  const found = values.map((square) => Math.sqrt(Math.max(square, NEGLIGIBLE ** 2)));
  const strengths = found.map((strength) => Math.max(strength, least));
  const forUsers = vectors.times(invertLower(l)).scaleRows((f) => Math.sqrt(strengths[f]));
  const forItems = vectors.times(l.transposed()).scaleRows((f) => Math.sqrt(strengths[f]) / found[f]);
  return { strengths, forUsers: forUsers.transposed(), forItems: forItems.transposed() };
}

/**
 * Balances the factors, and returns their strengths. Unless `rotate` is set, each factor is only rescaled.
 * One that is weaker than `least` is raised to that, because a factor that reached zero could never return.
 */
export async function balance(
  problem: Problem,
  options: PenaltyOptions,
  least: number,
  rotate: boolean,
): Promise<Float64Array> {
  const { comm, users, items } = problem;
  const ofUsers = await gramianOf(problem, users, options, !rotate);
  const ofItems = await gramianOf(problem, items, options, !rotate);
  if (rotate) {
    const { strengths, forUsers, forItems } = await onRoot(comm, () => rotations(ofUsers, ofItems, least));
    users.factors.transform(users.held, forUsers);
    items.factors.transform(items.held, forItems);
    return strengths;
  }
  const strengths = ofUsers.values.map((square, f) =>
    Math.max(Math.sqrt(square * ofItems.values[f]), least, NEGLIGIBLE),
  );
  const toward = ({ values }: Dense): Float64Array =>
    values.map((square, f) => (square > 0 ? Math.sqrt(strengths[f] / square) : 1));
  users.factors.scale(users.held, toward(ofUsers));
  items.factors.scale(items.held, toward(ofItems));
  return strengths;
}

/** Rotations are this many epochs apart. One costs O(k²) for a row and O(k³) besides, and an epoch O(k) for a rating. */
export function rotationPeriod(problem: Problem): number {
  const { k, sizes } = problem;
  return Math.ceil(Math.min(LONGEST_PERIOD, (k / 4) * (rowsPerRating(problem) + (20 * k) / sizes.train)));
}
