/**
 * The CX decomposition A ≈ C·X (Gittens et al., 2016, Algorithms 3 and 4), where C is some of A's own columns, drawn by
 * their leverage on the top k right singular vectors, and X = C⁺·A. CUR goes on to write X ≈ U·R for some of A's rows.
 */

import { InputError } from '../base/errors.ts';
import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import { pickColumns, pickRows } from '../matrix/select.ts';
import { DEFAULTS } from './defaults.ts';
import { firstPass } from './first-pass.ts';
import { type Drawn, drawByLeverage } from './leverage.ts';
import { orthonormalize } from './orthonormalize.ts';
import { workingBytes } from './pca-plan.ts';
import { narrowPays } from './precision.ts';
import { residualSquares } from './residual.ts';
import { besideBest, explainedBy } from './shortfall.ts';
import { leastSquares, twoSidedLeastSquares } from './small/least-squares.ts';
import { checkRank, type SolverOptions } from './solver.ts';
import { subspaceWidth } from './subspace.ts';
import { projectOnBasis } from './tsqr.ts';

export interface CxOptions extends SolverOptions {
  /** How many columns to choose; k by default. */
  select?: number;
  power?: number;
  slack?: number;
  sampling?: 'leverage' | 'top';
  cur?: boolean;
}

export interface Cx extends Pick<Drawn, 'leverage' | 'selectedColumns'> {
  x: Dense;
  relativeError: number;
  /** The error of the randomized SVD at rank k, which is just above the least possible. */
  bestRelativeError: number;
  cur?: { selectedRows: number[]; u: Dense; r: Dense; relativeError: number };
}

/** Errors that rounding alone may cause. CUR's is the larger, as it multiplies two ill-conditioned factors. */
const ROUNDING = { cx: 1e-10, cur: 1e-6 };

/**
 * Some k columns always come within a factor √(k + 1) of the best error (Deshpande, Rademacher, Vempala and Wang, 2006).
 * A draw that is far from that, or that explains little of what could be, has missed a direction.
 */
function checkFit({ relativeError, bestRelativeError: best, cur }: Cx, { k, warn }: CxOptions): void {
  const misses = (error: number, factor: number, rounding: number): boolean =>
    error > rounding &&
    (error > factor * Math.sqrt(k + 1) * best || 3 * factor * explainedBy(error) < explainedBy(best));
  const remedy = 'Raise --select, which does well at about 4 times k, or try another --seed or --sampling.';
  if (misses(relativeError, 1, ROUNDING.cx)) {
    warn?.(`The chosen columns leave ${besideBest(relativeError, best, k)}. ${remedy}`);
  } else if (cur && misses(cur.relativeError, 2, ROUNDING.cur)) {
    warn?.(`The chosen rows and columns leave ${besideBest(cur.relativeError, best, k)}. ${remedy}`);
  }
}

/** `allowed` is the error that C and R would leave in exact arithmetic. */
function checkLink(error: number, allowed: number, { warn }: CxOptions): void {
  if (error <= Math.max(ROUNDING.cur, 1.5 * allowed)) return;
  warn?.(
    `The chosen columns and rows are so nearly dependent that rounding in U raises the error of CUR to ${error.toPrecision(3)}. Use --sampling leverage or another --seed, or use C and X, which do not suffer from it.`,
  );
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
  const known = await firstPass(a, { center: false, random: options.random }, plan);
  const squares = known.totalSquares;
  const relative = (residual: number): number => Math.sqrt(Math.max(0, residual) / (squares || 1));
  const drawn = await drawByLeverage(known, { ...options, select, power });
  const { leverage, selectedColumns, selectedRows } = drawn;

  // With C = Q·T, X = T⁺·(Qᵀ·A), which never forms CᵀC.
  const { q, t, b } = await projectOnBasis(a, select, (visit) =>
    pickColumns(a, selectedColumns, (rows, start) => {
      visit(rows, start);
      visitC?.(rows, start);
    }),
  );
  const x = await leastSquares(t, b);

  const outside = await residualSquares(a, squares, squares - b.squares(), q, b);
  const errorOf = (coefficients: Dense): number =>
    relative(outside + b.copy().addProduct(t, coefficients, -1).squares());
  q.close();
  const relativeError = errorOf(x);
  const bestError = relative(drawn.unexplained);
  // k columns or fewer are themselves a matrix of rank k, and may fit better than an inexact SVD does.
  const bestRelativeError = select <= k ? Math.min(bestError, relativeError) : bestError;
  const result: Cx = { leverage, selectedColumns, x, relativeError, bestRelativeError };
  if (options.cur) {
    // With R = Sᵀ·P, where P has orthonormal rows, U fits T·U·Sᵀ to B·Pᵀ.
    const r = await pickRows(a, selectedRows);
    const p = await orthonormalize(r.copy());
    const { u, reachable } = await twoSidedLeastSquares(t, b.dots(p), p.dots(r));
    result.cur = { selectedRows, u, r, relativeError: errorOf(u.times(r)) };
    checkLink(result.cur.relativeError, relative(squares - reachable), options);
  }
  checkFit(result, options);
  return result;
}
