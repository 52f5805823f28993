/**
 * The CX decomposition A ≈ C·X (Gittens et al., 2016, Algorithms 3 and 4), where C is some of A's own columns, drawn by
 * their leverage on the top k right singular vectors, and X = C⁺·A. CUR goes on to write X ≈ U·R for some of A's rows.
 */

import { InputError } from '../base/errors.ts';
import { type Dense, sum } from '../matrix/dense.ts';
import { DistributedMatrix, type RowVisitor } from '../matrix/distributed.ts';
import type { Operator } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { RowTable } from '../matrix/row-table.ts';
import { MemoryBudget } from '../matrix/scratch.ts';
import { pickColumns, pickRows } from '../matrix/select.ts';
import { DEFAULTS } from './defaults.ts';
import { firstPass } from './first-pass.ts';
import { orthonormalize } from './orthonormalize.ts';
import { workingBytes } from './pca-plan.ts';
import { narrowPays } from './precision.ts';
import { residualSquares } from './residual.ts';
import { pseudoInverse } from './small/pseudo-inverse.ts';
import { checkRank, type Pairs, type SolverOptions } from './solver.ts';
import { type SubspaceOptions, subspaceIteration, subspaceWidth } from './subspace.ts';
import { Tsqr } from './tsqr.ts';

export interface CxOptions extends SolverOptions {
  /** How many columns to choose; k by default. */
  select?: number;
  power?: number;
  slack?: number;
  sampling?: 'leverage' | 'top';
  cur?: boolean;
}

export interface Cx {
  /** Each column's squared length in the top k right singular vectors. */
  leverage: Float64Array;
  selectedColumns: number[];
  x: Dense;
  relativeError: number;
  /** The error of the randomized SVD at rank k, which is just above the least possible. */
  bestRelativeError: number;
  cur?: { selectedRows: number[]; u: Dense; r: Dense; relativeError: number };
}

/** The Q of C is written once and read once, so beyond this many bytes a scratch file serves as well as memory. */
const Q_MEMORY = 16 * 2 ** 20;

/** A generous bound on the error that float32 products leave in a sketch, relative to σ₁·σₖ. */
const SKETCH_ERROR = 1e-6;

type Candidate = [priority: number, index: number];

/**
 * Priority sampling (Duffield, Lund and Thorup, 2007) draws distinct indices, each with a chance that follows its
 * leverage. Single precision keeps rounding, and so the number of ranks, from deciding between equal scores.
 */
function candidate(leverage: number, index: number, random: Random, { sampling }: CxOptions): Candidate {
  const score = leverage < 1e-20 ? 0 : Math.fround(leverage);
  return [sampling === 'top' ? score : score / random.uniform(index), index];
}

function highest(candidates: Candidate[], count: number): Candidate[] {
  return candidates.sort((a, b) => b[0] - a[0] || a[1] - b[1]).slice(0, count);
}

/** The indices of the highest priorities, and by what share of the last of them the next one falls short. */
interface Choice {
  indices: number[];
  margin: number;
}

function choose(candidates: Candidate[], count: number): Choice {
  const ranked = highest(candidates, count + 1);
  const indices = ranked.slice(0, count).map(([, index]) => index);
  return { indices: indices.sort((a, b) => a - b), margin: 1 - (ranked[count]?.[0] ?? 0) / ranked[count - 1][0] };
}

/** Rows drawn by their leverage on the left singular vectors, A·V·Σ⁻¹. */
async function chooseRows(
  a: DistributedMatrix,
  { values, vectors }: Pairs,
  count: number,
  options: CxOptions,
): Promise<Choice> {
  const random = options.random.stream(-2);
  let kept: Candidate[] = [];
  a.project(
    vectors.copy().scaleRows((i) => 1 / Math.sqrt(values[i])),
    (u, start) => {
      for (const [i, leverage] of u.rowSquares().entries())
        kept.push(candidate(leverage, a.shape.firstRow + start + i, random, options));
      if (kept.length > 4 * count + 4096) kept = highest(kept, count + 1);
    },
  );
  return choose((await a.comm.allgather(highest(kept, count + 1))).flat(), count);
}

interface Drawn extends Pick<Cx, 'leverage' | 'selectedColumns'> {
  selectedRows: number[];
  /** The share of ‖A‖² that the randomized SVD explains. */
  explained: number;
  /** Whether float32's errors, which differ with the number of ranks, are too small to have changed the choice. */
  clear: boolean;
}

/** The randomized SVD, and the columns and rows that its leverage scores draw. */
async function draw(
  a: DistributedMatrix,
  operator: Operator,
  squares: number,
  options: CxOptions & SubspaceOptions,
): Promise<Drawn> {
  const { k, select = k } = options;
  const svd = await subspaceIteration(operator, options);
  const rank = svd.values.filter((value) => value > 1e-14 * svd.values[0]).length;
  const top = {
    values: svd.values.slice(0, rank).map((value) => value * squares),
    vectors: svd.vectors.slice(0, rank),
  };
  const leverage = top.vectors.transposed().rowSquares();
  const random = options.random.stream(-1);
  const candidates = Array.from(leverage, (score, j) => candidate(score, j, random, options));
  const columns = await a.comm.broadcast(choose(candidates, select));
  const rows = options.cur ? await chooseRows(a, top, Math.min(select, a.rows), options) : { indices: [], margin: 1 };

  // The top k directions turn by the products' error over the gap below them, and a small score feels that most.
  const least = Math.min(...columns.indices.map((j) => leverage[j]));
  const error = (SKETCH_ERROR * Math.sqrt(svd.values[0] * svd.values[k - 1])) / (svd.values[k - 1] - svd.nextValue);
  const clear = await a.comm.broadcast(
    Math.min(columns.margin * Math.sqrt(Math.min(1, least * a.cols)), rows.margin) > error,
  );
  return { leverage, selectedColumns: columns.indices, selectedRows: rows.indices, explained: sum(svd.values), clear };
}

/** U = X·R⁺, through R = L·Q with Q's rows orthonormal. */
async function linkingMatrix(x: Dense, r: Dense): Promise<Dense> {
  const q = await orthonormalize(r.copy());
  return x.dots(q).times(await pseudoInverse(r.dots(q)));
}

/** The rows of C are given to `visitC`. */
export async function cx(a: DistributedMatrix, options: CxOptions, visitC?: RowVisitor): Promise<Cx> {
  const { k, select = k, power = DEFAULTS.cx.power } = options;
  checkRank(a, k);
  if (select > a.cols) throw new InputError(`--select is ${select}, but the matrix has only ${a.cols} columns.`);
  const bytes = Math.max(workingBytes(a, 'randomized', k, options.slack), 8 * 4 * a.cols * select);
  a.context.budget.require(bytes, `CX on ${a.cols} columns`, 'Lower k or --select.');
  const width = subspaceWidth(a.cols, options);
  const plan = { width: power > 0 ? width : undefined, narrow: narrowPays(a, options.precision) };
  const {
    operator,
    first,
    totalSquares: squares,
  } = await firstPass(a, { center: false, random: options.random }, plan);
  const relative = (residual: number): number => Math.sqrt(Math.max(0, residual) / (squares || 1));

  const settings = { ...options, power, maxIter: power + 1 };
  let drawn = await draw(a, operator, squares, { ...settings, first });
  if (operator.narrow && !drawn.clear) drawn = await draw(a, { ...operator, narrow: undefined }, squares, settings);
  const { leverage, selectedColumns, selectedRows, explained } = drawn;

  // With C = Q·T, X = T⁺·(Qᵀ·A), which never forms CᵀC.
  const budget = new MemoryBudget(Math.min(a.context.budget.available, Q_MEMORY));
  const withLowBudget = await DistributedMatrix.of({ ...a.context, budget }, a.block);
  const factorization = new Tsqr(withLowBudget, select, { keepQ: true });
  pickColumns(a, selectedColumns, (rows, start) => {
    factorization.add(rows);
    visitC?.(rows, start);
  });
  const t = await factorization.finish();
  const q = new RowTable(withLowBudget, t.rows);
  await factorization.formQ(q.write);
  const b = await a.combine(t.rows, q.read);
  const x = (await pseudoInverse(t.transposed())).transposed().times(b);

  const outside = await residualSquares(a, squares, squares - b.squares(), q, b);
  const errorOf = (coefficients: Dense): number =>
    relative(outside + b.copy().addProduct(t, coefficients, -1).squares());
  q.close();
  const relativeError = errorOf(x);
  const bestError = relative(squares * (1 - explained));
  // k columns or fewer are themselves a matrix of rank k, and may fit better than an inexact SVD does.
  const bestRelativeError = select <= k ? Math.min(bestError, relativeError) : bestError;
  const result = { leverage, selectedColumns, x, relativeError, bestRelativeError };
  if (!options.cur) return result;

  const r = await pickRows(a, selectedRows);
  const u = await linkingMatrix(x, r);
  return { ...result, cur: { selectedRows, u, r, relativeError: errorOf(u.times(r)) } };
}
