/**
 * The CX decomposition A ≈ C·X (Gittens et al., 2016, Algorithms 3 and 4), where C is some of A's own columns, drawn by
 * their leverage on the top k right singular vectors, and X = C⁺·A. CUR goes on to write X ≈ U·R for some of A's rows.
 */
import { InputError } from '../comm/errors.ts';
import { type Dense, sum } from '../matrix/dense.ts';
import { DistributedMatrix, type RowVisitor } from '../matrix/distributed.ts';
import { gramianOperator } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { RowTable } from '../matrix/row-table.ts';
import { MemoryBudget } from '../matrix/scratch.ts';
import { pickColumns, pickRows } from '../matrix/select.ts';
import { columnTotals } from '../matrix/survey.ts';
import { orthonormalize } from './orthonormalize.ts';
import { workingBytes } from './pca-plan.ts';
import { residualSquares } from './residual.ts';
import { pseudoInverse } from './small/pseudo-inverse.ts';
import { checkRank, type Pairs, type SolverOptions } from './solver.ts';
import { subspaceIteration } from './subspace.ts';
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

function indicesOf(candidates: Candidate[]): number[] {
  return candidates.map(([, index]) => index).sort((a, b) => a - b);
}

/** Rows drawn by their leverage on the left singular vectors, A·V·Σ⁻¹. */
async function chooseRows(
  a: DistributedMatrix,
  { values, vectors }: Pairs,
  count: number,
  options: CxOptions,
): Promise<number[]> {
  const random = options.random.stream(-2);
  let kept: Candidate[] = [];
  a.project(
    vectors.copy().scaleRows((i) => 1 / Math.sqrt(values[i])),
    (u, start) => {
      for (const [i, leverage] of u.rowSquares().entries())
        kept.push(candidate(leverage, a.shape.firstRow + start + i, random, options));
      if (kept.length > 4 * count + 4096) kept = highest(kept, count);
    },
  );
  return indicesOf(highest((await a.comm.allgather(highest(kept, count))).flat(), count));
}

/** U = X·R⁺, through R = L·Q with Q's rows orthonormal. */
async function linkingMatrix(x: Dense, r: Dense): Promise<Dense> {
  const q = await orthonormalize(r.copy());
  return x.dots(q).times(await pseudoInverse(r.dots(q)));
}

/** The rows of C are shown to `visitC`. */
export async function cx(a: DistributedMatrix, options: CxOptions, visitC?: RowVisitor): Promise<Cx> {
  const { k, select = k, power = 2 } = options;
  checkRank(a, k);
  if (select > a.cols) throw new InputError(`--select is ${select}, but the matrix has only ${a.cols} columns.`);
  const bytes = Math.max(workingBytes(a, 'randomized', k, options.slack), 8 * 4 * a.cols * select);
  a.context.budget.require(bytes, `CX on ${a.cols} columns`, 'Lower k or --select.');
  const squares = sum((await columnTotals(a)).squares);
  const relative = (residual: number): number => Math.sqrt(Math.max(0, residual) / (squares || 1));

  const svd = await subspaceIteration(gramianOperator(a, squares), { ...options, power, maxIter: power + 1 });
  const rank = svd.values.filter((value) => value > 1e-14 * svd.values[0]).length;
  const top = {
    values: svd.values.slice(0, rank).map((value) => value * squares),
    vectors: svd.vectors.slice(0, rank),
  };
  const leverage = top.vectors.transposed().rowSquares();
  const random = options.random.stream(-1);
  const drawn = indicesOf(
    highest(
      Array.from(leverage, (score, j) => candidate(score, j, random, options)),
      select,
    ),
  );
  const selectedColumns = await a.comm.broadcast(drawn);

  // With C = Q·T, X = T⁺·(Qᵀ·A), which never forms CᵀC.
  const budget = new MemoryBudget(Math.min(a.context.budget.available, Q_MEMORY));
  const frugal = await DistributedMatrix.of({ ...a.context, budget }, a.block);
  const factorization = new Tsqr(frugal, select, { keepQ: true });
  pickColumns(a, selectedColumns, (rows, start) => {
    factorization.add(rows);
    visitC?.(rows, start);
  });
  const t = await factorization.finish();
  const q = new RowTable(frugal, t.rows);
  await factorization.formQ(q.write);
  const b = await a.combine(t.rows, q.read);
  const x = (await pseudoInverse(t.transposed())).transposed().times(b);

  const outside = await residualSquares(a, squares, squares - b.squares(), q, b);
  const errorOf = (coefficients: Dense): number =>
    relative(outside + b.copy().addProduct(t, coefficients, -1).squares());
  q.close();
  const relativeError = errorOf(x);
  const bestError = relative(squares * (1 - sum(svd.values)));
  // k columns or fewer are themselves a matrix of rank k, and may fit better than an inexact SVD does.
  const bestRelativeError = select <= k ? Math.min(bestError, relativeError) : bestError;
  const result = { leverage, selectedColumns, x, relativeError, bestRelativeError };
  if (!options.cur) return result;

  const selectedRows = await chooseRows(a, top, Math.min(select, a.rows), options);
  const r = await pickRows(a, selectedRows);
  const u = await linkingMatrix(x, r);
  return { ...result, cur: { selectedRows, u, r, relativeError: errorOf(u.times(r)) } };
}
