/** PCA, and the SVD, which is the same without centring: standardize the columns, choose a method, and fix the signs. */
import { InputError } from '../base/errors.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import { type ColumnOptions, firstPass, type Known } from './first-pass.ts';
import { fixSigns } from './orthonormalize.ts';
import { cheapestMethod, type PcaMethod, planFirstPass, tsqrAffordable, workingBytes } from './pca-plan.ts';
import { GRAMIAN_RANGE } from './precision.ts';
import { swampingColumns } from './shortfall.ts';
import { type Singular, type SingularOptions, singular } from './singular.ts';
import { checkRank } from './solver.ts';
import { Tsqr } from './tsqr.ts';

export interface PcaOptions extends Omit<SingularOptions, 'k'>, ColumnOptions {
  k?: number;
  /** In place of k, and not with `scores`: keep the fewest components that explain this share of the variance. */
  variance?: number;
  method?: PcaMethod | 'auto';
}

export interface Pca extends Singular, Pick<Known, 'preparation' | 'standardized' | 'totalSquares'> {
  method: PcaMethod;
}

/** TSQR squares nothing, and still loses a share of the sum of squares that is this small. */
const TSQR_SHARE = 1e-26;

/** The first try at k when a share of the variance is to be reached. */
const FIRST_TRY = 24;

/** The fewest leading pairs whose squares reach `wanted`, if these pairs do. */
function enough(found: Singular, wanted: number): Singular | undefined {
  let reached = 0;
  const k =
    1 +
    found.values.findIndex((value) => {
      reached += value ** 2;
      return reached >= wanted * (1 - 1e-12);
    });
  if (k === 0) return undefined;
  return {
    ...found,
    values: found.values.slice(0, k),
    vectors: found.vectors.slice(0, k),
    residuals: found.residuals?.slice(0, k),
  };
}

export async function pca(a: DistributedMatrix, options: PcaOptions): Promise<Pca> {
  if (options.center && a.rows < 2) throw new InputError(`PCA needs at least 2 rows, and the input has ${a.rows}.`);
  const most = Math.min(a.rows, a.cols);
  const firstK = options.k ?? Math.min(most, FIRST_TRY);
  checkRank(a, firstK);
  const automatic = (options.method ?? 'auto') === 'auto';
  let method = automatic
    ? cheapestMethod(a, options.k ?? 4 * firstK, options.precision)
    : (options.method as PcaMethod);
  const requireRoom = (k: number): void => {
    const remedy = method === 'lanczos' ? 'Lower k, or use more ranks.' : 'Use --method lanczos.';
    const what = `The ${method} method on a ${a.rows} × ${a.cols} matrix`;
    a.context.budget.require(workingBytes(a, method, k, options.slack), what, remedy);
  };
  requireRoom(firstK);

  const known = await firstPass(a, options, planFirstPass(a, method, { ...options, k: firstK }));
  const { preparation, standardized, totalSquares } = known;
  const solve = async (k: number): Promise<Singular> => {
    requireRoom(k);
    const found = await singular(method, known, { ...options, k });
    if (options.variance === undefined) return found;
    return enough(found, options.variance * totalSquares) ?? (k < most ? solve(Math.min(most, 3 * k)) : found);
  };

  let found = await solve(firstK);
  const k = found.values.length;
  if (method !== 'tsqr' && found.values[k - 1] < GRAMIAN_RANGE * found.values[0]) {
    if (automatic && tsqrAffordable(a, k)) {
      method = 'tsqr';
      found = await solve(k);
    } else {
      const first = 1 + found.values.findIndex((value) => value < GRAMIAN_RANGE * found.values[0]);
      options.warn?.(
        `From number ${first} on, the singular values are under ${GRAMIAN_RANGE} of the largest, where the ${method} method gives few correct digits. Lower k, or use --method tsqr.`,
      );
    }
  }
  const swamped = method === 'tsqr' && swampingColumns(known.squares, k, TSQR_SHARE);
  if (swamped) options.warn?.(`${swamped} Rescale the large ones, or leave them out with --columns.`);
  return { ...found, vectors: fixSigns(found.vectors), method, preparation, standardized, totalSquares };
}

/** Visits the rows of U. It is the Q of A·V, because A·V·Σ⁻¹ is not orthonormal where singular values are tiny or zero. */
export async function leftVectors({ standardized, vectors }: Pca, visit: RowVisitor): Promise<void> {
  const factorization = new Tsqr(standardized, vectors.rows, { keepQ: true });
  standardized.project(vectors, factorization.add);
  await factorization.finish();
  await factorization.formQ(visit);
}
