/**
 * PCA of a matrix with gaps: the most likely model y = mean + W·z + noise for the observed entries, by EM (Ilin and
 * Raiko, 2010). An iteration is one pass, which infers each row's z, and then one regression on [z, 1] for each column.
 * The mean and covariance of z are fitted too, and folded back into the model (Liu, Rubin and Wu, 1998), without which
 * EM crawls where there is little noise.
 */

import { InputError } from '../base/errors.ts';
import { kernels } from '../kernels/index.ts';
import type { View } from '../kernels/view.ts';
import { constant, Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import { zeroFilled } from '../matrix/gaps.ts';
import { type Observed, observe } from '../matrix/observed.ts';
import { onRoot } from '../matrix/on-root.ts';
import { gramianOperator } from '../matrix/operator.ts';
import { evenShare, evenShares } from '../matrix/partition.ts';
import { columnTotals } from '../matrix/survey.ts';
import { noCheckpoint } from './checkpoint.ts';
import { DEFAULTS } from './defaults.ts';
import { fixSigns, orthonormalize } from './orthonormalize.ts';
import { type FittedPca, scoringAxes } from './pca-model.ts';
import { addOuterProducts, LEAST_NOISE, POSTERIOR_ROWS, Posterior, packedLength } from './posterior.ts';
import {
  fitPreparation,
  type Preparation,
  type PreparationOptions,
  standardizationOf,
} from './preparation/standardization.ts';
import { swampingColumns } from './shortfall.ts';
import { eigenpairs } from './small/eigen.ts';
import { cholesky } from './small/triangular.ts';
import { checkRank, type Pairs, type SolverOptions } from './solver.ts';
import { subspaceIteration } from './subspace.ts';

export type PpcaOptions = SolverOptions & PreparationOptions;

/** `values` and `totalSquares` are those that the model expects of the matrix without its gaps. */
export interface Ppca extends Pairs {
  preparation: Preparation;
  totalSquares: number;
  converged: boolean;
  history: Record<string, number>[];
}

/** The mean is in the input's units. W and the noise describe the standardized columns. */
interface Model {
  mean: Float64Array;
  w: View;
  noise: number;
}

function centered(a: DistributedMatrix, shift: Float64Array, factor = constant(1, a.cols)): DistributedMatrix {
  return a.standardized({ shift, factor }, new Float64Array(a.cols).fill(Infinity));
}

/** The first pass throws for a value that is not usable. */
export async function surveyObserved(a: DistributedMatrix): Promise<Observed> {
  await columnTotals(await zeroFilled(a));
  const observed = await observe(a, { precise: true });
  const { counts, mean, squares } = observed;
  // Values that differ by rounding alone are a constant.
  return {
    ...observed,
    squares: squares.map((own, j) => (own > counts[j] * (Number.EPSILON * mean[j]) ** 2 ? own : 0)),
  };
}

/** W and σ² for the matrix with each gap filled by its column's mean. `squares` is that matrix's ‖Y‖². */
async function firstGuess(
  y: DistributedMatrix,
  squares: number,
  { k, random }: SolverOptions,
): Promise<[Dense, number]> {
  const operator = gramianOperator(await zeroFilled(y), squares);
  const { values, vectors } = await subspaceIteration(operator, { k, random, power: 3 });
  const variance = squares / y.rows;
  const noise = (variance * Math.max(1 - sum(values), 1e-6)) / (y.cols - k);
  return [vectors.scaleRows((i) => Math.sqrt(variance * Math.max(values[i], 0))).transposed(), noise];
}

/** Sums over all rows, with x = [z, 1]. */
interface Expectations {
  /** For each of this rank's share of the columns: E[x·xᵀ] packed, and then y·E[x], over the rows that have a value. */
  regressions: Dense;
  /** E[x·xᵀ] packed. */
  moments: Float64Array;
  squares: number;
  deviance: number;
}

function shares({ cols, comm }: DistributedMatrix, width: number): number[] {
  return evenShares(cols, comm.size).map(({ start, end }) => (end - start) * width);
}

async function expect(y: DistributedMatrix, { w, noise }: Model): Promise<Expectations> {
  const posterior = new Posterior(Dense.of(w), noise);
  const [k, length] = [w.cols, packedLength(w.cols + 1)];
  const regressions = new Dense(y.cols, length + k + 1);
  const [overGaps, products] = [regressions.columns(0, length), new Dense(k + 1, y.cols)];
  const totals = new Float64Array(length + 2);
  const overAll = Dense.ofRow(totals.subarray(2));
  y.tiles((rows) => {
    const { gaps, moments, means, deviance } = posterior.infer(rows);
    addOuterProducts(moments, means);
    if (gaps instanceof Dense) kernels.accumulate(overGaps, gaps, moments, 1);
    else kernels.sparseAccumulate(overGaps, gaps, moments);
    overAll.addProduct(Dense.ofRow(constant(1, rows.rows)), moments);
    kernels.accumulate(products, moments.columns(length - k - 1, length), rows, 1);
    totals[0] += rows.squares();
    totals[1] += deviance;
  }, POSTERIOR_ROWS);
  kernels.standardize(overGaps, overGaps, overAll.values, new Float64Array(length).fill(-1));
  products.transposed(regressions.columns(length, regressions.cols));

  const own = await y.comm.reduceScatter(regressions.values, shares(y, regressions.cols));
  const [squares, deviance] = await y.comm.allreduce(totals);
  const { cols } = regressions;
  return { regressions: new Dense(own.length / cols, cols, own), moments: overAll.values, squares, deviance };
}

/** F = [L mean; 0 1], where L·Lᵀ is the covariance of z. Coefficients·F are those for a z that is standard again. */
function folding(moments: Float64Array, k: number): Dense {
  const average = (i: number, j: number): number => moments[packedLength(i) + j] / moments[packedLength(k) + k];
  const covariance = Dense.build(k, k, (i, j) => average(i, j) - average(k, i) * average(k, j));
  const fold = Dense.build(k + 1, k + 1, (i, j) => (j === k ? average(k, i) : 0));
  fold.slice(0, k, 0, k).assign(cholesky(covariance));
  return fold;
}

/** For each column, its row of W and the change in its mean. Also the squares that they leave unexplained. */
async function maximize(y: DistributedMatrix, k: number, expected: Expectations): Promise<[Dense, number]> {
  const { regressions, moments, squares } = expected;
  const coefficients = regressions.columns(moments.length, regressions.cols);
  const products = coefficients.copy();
  kernels.solvePacked(regressions, new Dense(regressions.rows, k + 1));
  const explained = await y.comm.allreduce(coefficients.inner(products));

  const all = new Dense(y.cols, k + 1);
  const { start, end } = evenShare(y.cols, y.comm.size, y.comm.rank);
  coefficients.times(folding(moments, k), all.slice(start, end));
  await y.comm.allgatherInto(all.values, shares(y, k + 1));
  return [all, squares - explained];
}

/** The k largest eigenpairs of W·Wᵀ + σ²·I. */
async function principalAxes({ w, noise }: Model, k: number): Promise<Pairs> {
  const loadings = Dense.of(w).transposed();
  const { values, vectors } = eigenpairs(loadings.dots(loadings), w.cols);
  const axes = new Dense(k, w.rows);
  vectors.times(loadings, axes.slice(0, w.cols));
  const variances = Float64Array.from({ length: k }, (_, i) => Math.max(0, values[i] ?? 0) + noise);
  return { values: variances, vectors: fixSigns(await orthonormalize(axes)) };
}

function requireRoom(a: DistributedMatrix, k: number): void {
  const bytes = 8 * a.cols * (2 * packedLength(k + 2) + 4 * k);
  a.context.budget.require(bytes, `--missing ppca on ${a.cols} columns`, 'Lower k, or use --missing drop.');
}

export async function ppca(a: DistributedMatrix, observed: Observed, options: PpcaOptions): Promise<Ppca> {
  const { k, tol = DEFAULTS.ppca.tol, maxIter = DEFAULTS.ppca.maxIter, checkpoint = noCheckpoint } = options;
  checkRank(a, k);
  requireRoom(a, k);
  const prepared = fitPreparation({ ...observed, count: (j) => observed.counts[j] }, options);
  const [{ factor }, total] = [prepared.standardization, sum(prepared.squares)];
  if (total === 0 || a.cols < 2) {
    throw new InputError('--missing ppca needs two columns or more, and some values that vary. Use --missing drop.');
  }
  const count = sum(observed.counts);
  const swamped = swampingColumns(prepared.squares, k, 100 * LEAST_NOISE);
  if (swamped) options.warn?.(`${swamped} Use --scale, or leave out the large ones with --columns.`);

  // With n − 1 latent variables the model already has every covariance, and the noise is the last eigenvalue.
  const latent = Math.min(k, a.cols - 1);
  const saved = await checkpoint.restore<{ model: Model; history: Ppca['history'] }>('ppca');
  const history = saved?.history ?? [];
  let model = saved?.model;
  if (!model) {
    const [w, noise] = await firstGuess(centered(a, observed.mean, factor), total, { ...options, k: latent });
    model = { mean: observed.mean, w, noise };
  }

  let converged = false;
  while (!converged && history.length < maxIter) {
    const { mean, noise }: Model = model;
    const expected = await expect(centered(a, mean, factor), model);
    const [fitted, residual] = await maximize(a, latent, expected);
    model = {
      mean: mean.map((value, j) => value + (factor[j] && fitted.get(j, latent) / factor[j])),
      w: fitted.columns(0, latent).copy(),
      noise: Math.max(residual / count, (LEAST_NOISE * total) / a.rows),
    };
    const logLikelihood = -(Math.log(2 * Math.PI * noise) + (expected.squares / noise + expected.deviance) / count) / 2;
    const change = logLikelihood - (history.at(-1)?.logLikelihood ?? -Infinity);
    const noiseVariance = (model.noise * a.rows) / (a.rows - 1);
    history.push({ iteration: history.length + 1, logLikelihood, noiseVariance, ...(change < Infinity && { change }) });
    converged = await a.comm.broadcast(change <= tol);
    if (!converged) await checkpoint.offer('ppca', () => ({ model, history }));
  }

  const final = model;
  const { values, vectors } = await onRoot(a.comm, () => principalAxes(final, k));
  const totalSquares = a.rows * (sum(values) + (a.cols - k) * final.noise);
  const singularValues = values.map((variance) => Math.sqrt(a.rows * variance));
  const preparation = { ...prepared.preparation, mean: final.mean };
  return { values: singularValues, vectors, preparation, totalSquares, converged, history };
}

/** One pass that visits the scores of A's rows, with each gap filled by what the model expects from the rest of its row. */
export function projectWithGaps(a: DistributedMatrix, model: FittedPca, visit: RowVisitor): void {
  const { axes, variances } = model;
  const k = axes.rows;
  requireRoom(a, k);
  const rest = k < a.cols ? model.noiseVariance : variances[k - 1];
  const noise = Math.max(rest, LEAST_NOISE * sum(variances)) || 1;
  const loadings = axes.copy().scaleRows((i) => Math.sqrt(Math.max(0, variances[i] - noise)));
  const posterior = new Posterior(loadings.transposed(), noise);
  const scoring = scoringAxes(model).transposed();
  const filled = new Dense(a.panelRows(POSTERIOR_ROWS), a.cols);
  const { shift, factor } = standardizationOf(model.preparation);
  centered(a, shift, factor).tiles((rows, start) => {
    const values = filled.slice(0, rows.rows).assign(rows).values;
    const expected = posterior.infer(rows).means.times(loadings, rows).values;
    for (let at = 0; at < values.length; at++) if (Number.isNaN(values[at])) values[at] = expected[at];
    visit(filled.slice(0, rows.rows).times(scoring), start);
  }, POSTERIOR_ROWS);
}
