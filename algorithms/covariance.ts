/**
 * Eigenpairs of a Gram matrix G. Where it was formed from entries rounded to 16 bits, as G̃, one pass gives W = V·G for
 * G̃'s leading eigenvectors V. With D = W − V·G̃, the matrix
 *
 *     G̃ + Dᵀ·V + Vᵀ·D − Vᵀ·(D·Vᵀ)·V
 *
 * acts on V's span as G does. So if its eigenvectors leave that span by δ, their residuals in G are about δ·‖D‖.
 */
import type { Communicator } from '../comm/communicator.ts';
import { soloWorld } from '../comm/memory.ts';
import type { Dense } from '../matrix/dense.ts';
import { onRoot } from '../matrix/on-root.ts';
import { denseOperator, type GramianOperator } from '../matrix/operator.ts';
import { Random } from '../matrix/random.ts';
import { RESIDUAL } from './defaults.ts';
import { lanczos } from './lanczos.ts';
import type { Precision } from './precision.ts';
import { checker, measure, type Scored, type Scores } from './refine.ts';
import { eigenpairs, trace } from './small/eigen.ts';
import type { Pairs } from './solver.ts';

/** Rounding moves no eigenvalue by this share of itself, so only those that are nearer can change places. */
const NEAR = 1e-3;
/** How many such neighbours of the k-th are carried along. */
const MOST_NEIGHBOURS = 8;
/** Rounding adds 1e-8 of each column's variance, so it hides the order of eigenvalues that are far below the largest. */
const ROUNDED_RANGE = 1e-4;
/** By which the estimate δ·‖D‖ must be within the tolerance. */
const SAFETY = 5;
/** The share of the tolerance that a measured residual may have, which leaves room for the error of measuring it. */
const SURE = 0.9;
const MOST_CORRECTIONS = 2;

/** The k largest eigenpairs of a Gram matrix that all these ranks hold. A few of very many are cheaper to find by Lanczos. */
export async function pairsOfGram(gram: Dense, k: number, comm: Communicator = soloWorld()): Promise<Pairs> {
  if (gram.rows > Math.max(1200, 8 * k)) {
    const unit = await comm.broadcast(trace(gram));
    const options = { k, random: Random.seeded(0), tol: 1e-13, width: 8, capacity: 2 * k + 160 };
    const { values, vectors, converged } = await lanczos(denseOperator(gram, unit, comm), options);
    if (converged) return { values: values.map((value) => value * unit), vectors };
  }
  return onRoot(comm, () => eigenpairs(gram, k));
}

/** Corrects G̃ in place, and returns its new pairs. They are settled if their residuals should be within `tol`. */
async function corrected(gram: Dense, v: Dense, w: Dense, tol: number): Promise<Pairs & { settled: boolean }> {
  const d = w.addProduct(v, gram, -1);
  const noise = Math.sqrt(Math.max(...d.rowSquares()));
  const half = d.addProduct(d.dots(v), v, -0.5);
  gram.addProduct(half.transposed(), v).addProduct(v.transposed(), half);
  const { values, vectors } = await pairsOfGram(gram, v.rows);
  const moves = vectors.copy().addProduct(vectors.dots(v), v, -1).rowSquares();
  return {
    values,
    vectors,
    settled: moves.every((squares, i) => SAFETY * Math.sqrt(squares) * noise <= tol * values[i]),
  };
}

function leading({ values, vectors }: Pairs, count: number): Pairs {
  return { values: values.slice(0, count), vectors: vectors.slice(0, count) };
}

/** The operator's k largest eigenpairs, from its G̃, which is changed. Gives nothing where only G itself can tell them. */
export async function pairsOfRoundedGram(
  operator: GramianOperator,
  gram: Dense,
  { k, precision = 'auto', scores }: { k: number; precision?: Precision; scores?: Scores },
): Promise<(Pairs & Scored) | undefined> {
  const { space } = operator;
  const rough = await pairsOfGram(gram, Math.min(space.size, k + MOST_NEIGHBOURS + 1), space.comm);
  const [share, tol] = [rough.values[k - 1] / rough.values[0], RESIDUAL[precision]];
  const count = rough.values.findIndex((value) => value < (1 - NEAR) * rough.values[k - 1]);
  if (count < 0 || !(share > ROUNDED_RANGE)) return undefined;

  const check = checker(operator, rough, { k, tol, precision });
  const scoring = precision === 'single' && count === k ? scores : undefined;
  let { vectors } = leading(rough, count);
  for (let round = 0; round < MOST_CORRECTIONS; round++) {
    const { values, norms, images, scored } = await measure(check, vectors, scoring);
    // With no neighbour to mix with, a value's error is its residual squared over a gap of at least NEAR.
    if (count === k && norms.every((norm, i) => norm <= SURE * tol * values[i])) return { values, vectors, scored };
    const w = await space.join(images);
    const next = await onRoot(space.comm, () => corrected(gram, vectors, w, tol));
    if (next.settled) return leading(next, k);
    ({ vectors } = next);
  }
  return undefined;
}
