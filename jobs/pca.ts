import { type Pca, type PcaOptions, pca, whiteningFactors } from '../algorithms/pca.ts';
import { PCA_METHODS, type PcaMethod } from '../algorithms/pca-plan.ts';
import { type FittedPca, scoringAxes } from '../algorithms/projection.ts';
import type { Varimax } from '../algorithms/varimax.ts';
import { InputError } from '../comm/errors.ts';
import type { ResultSink } from '../formats/result-sink.ts';
import { Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import {
  type InputFacts,
  MATRIX_OPTIONS,
  type MatrixInput,
  type MatrixOutcome,
  noteUnused,
  REMEDIES,
  withMatrix,
} from './input/matrix-input.ts';
import { defineJob, type JobContext, requireK } from './job.ts';
import { choice, flag, number, numbers, type Values } from './option.ts';
import { COMPONENTS, type CommonOptions, MISSING_IN_PCA, SUBSPACE } from './options.ts';

export interface SingularOutcome extends MatrixOutcome {
  singularValues: number[];
  /** From `lanczos`: ‖AᵀA·v − σ²·v‖ / σ² for each component. */
  residuals?: number[];
  /** From an iterative method: a record for each iteration. */
  history?: Record<string, number>[];
}

export interface PcaOutcome extends SingularOutcome {
  explainedVariance: number[];
  /** The sampling error of each, by the rule of North et al. (1982). Rotated components have none. */
  explainedVarianceError?: number[];
  explainedVarianceRatio: number[];
  totalVariance: number;
  /** The mean of the other n − k eigenvalues. */
  noiseVariance: number;
  /** Present if the components, their variances and the scores are rotated. The singular values never are. */
  rotationMethod?: 'varimax';
  /** From `ppca`: the number of gaps. */
  missingValues?: number;
}

export const METHOD = {
  method: choice('Method (default: auto, the cheapest that is accurate)', ['auto', ...PCA_METHODS]),
  ...SUBSPACE,
  smartGuess: flag('Start sPCA from a fit on sampled rows'),
};

const COMPONENT_OPTIONS = {
  ...COMPONENTS,
  variance: number(
    'In place of -k: the share of the variance to explain',
    'above 0 and at most 1',
    (share) => share > 0 && share <= 1,
  ),
  scale: flag('Divide each column by its standard deviation'),
  whiten: flag('Give the scores unit variance'),
  weights: numbers('Multiply the columns by the weights in a file, or with coslat by √cos latitude', 'coslat'),
  rotate: choice('Rotate the components toward simple structure', ['varimax']),
  ...MISSING_IN_PCA,
};

const OPTIONS = { ...COMPONENT_OPTIONS, ...METHOD };

type Options = Values<typeof OPTIONS> & CommonOptions;
type Fitting = Omit<PcaOptions, 'random' | 'center'>;

const UNUSED: Record<PcaMethod, string[]> = {
  covariance: ['tol', 'maxIter', 'power', 'slack', 'smartGuess'],
  tsqr: ['tol', 'maxIter', 'power', 'slack', 'smartGuess'],
  lanczos: ['power', 'slack', 'smartGuess'],
  randomized: ['smartGuess'],
  spca: [],
};

/** The methods that `--precision single` stops sooner, and the number of entries from which that is worth a word. */
const RESIDUAL_METHODS = ['covariance', 'lanczos'];
const LONG_JOB = 5e7;

async function isLongInFloat32({ block, comm, shape }: DistributedMatrix): Promise<boolean> {
  if (shape.entries < LONG_JOB) return false;
  const [panel] = block.panels(1);
  return (await comm.allreduce(Number(panel?.values instanceof Float32Array))) > 0;
}

/** What PCA and the SVD share: the factorization, and its part of result.json. */
export async function factorize(
  context: JobContext,
  { a }: MatrixInput,
  options: Omit<PcaOptions, 'random'>,
): Promise<[Pca, Omit<SingularOutcome, keyof InputFacts>]> {
  const found = await pca(a, { ...options, ...context.solver });
  const { method, values, converged, residuals, history } = found;
  noteUnused(context, method, UNUSED[method]);
  if (options.precision === undefined && RESIDUAL_METHODS.includes(method) && (await isLongInFloat32(a))) {
    context.notice('The data is float32. --precision single would be faster, and as accurate as NumPy is on it.');
  }
  return [found, { method, k: values.length, converged, singularValues: Array.from(values), residuals, history }];
}

function check({ k, variance, missing }: Values<typeof OPTIONS>): void {
  if (variance === undefined) requireK({ k });
  else if (k !== undefined) throw new InputError('Give either -k or --variance, not both.');
  else if (missing === 'ppca') {
    throw new InputError('--missing ppca fits a model of one size. Give -k, not --variance.');
  }
}

/** The principal axes, however they were found. */
interface Fit extends Pick<Pca, 'vectors' | 'mean' | 'scale' | 'totalSquares' | 'scored'> {
  outcome: Omit<SingularOutcome, keyof InputFacts> & Pick<PcaOutcome, 'missingValues'>;
  showScores(model: FittedPca, visit: RowVisitor): void;
}

async function fitComplete(context: JobContext, input: MatrixInput, options: Fitting): Promise<Fit> {
  const [found, outcome] = await factorize(context, input, { ...options, center: true });
  return { ...found, outcome, showScores: (model, visit) => found.standardized.project(scoringAxes(model), visit) };
}

async function fitWithGaps(context: JobContext, input: MatrixInput, options: Fitting): Promise<Fit> {
  const { ppca, projectWithGaps, surveyObserved } = await import('../algorithms/ppca.ts');
  const { a } = input;
  const observed = await surveyObserved(a);
  const missingValues = a.rows * a.cols - sum(observed.counts);
  if (missingValues === 0) return fitComplete(context, input, options);
  const empty = observed.counts.indexOf(0);
  if (empty >= 0) {
    const { name } = context.task.inputs;
    throw new InputError(`In ${name}, ${input.columnTitle(empty)} has no values. Leave it out with --exclude.`);
  }
  noteUnused(context, 'ppca', ['method', 'power', 'slack', 'smartGuess']);
  const k = requireK(options);
  const { values, converged, history, ...found } = await ppca(a, observed, { ...options, ...context.solver, k });
  return {
    ...found,
    outcome: { method: 'ppca', k, converged, singularValues: Array.from(values), history, missingValues },
    showScores: (model, visit) => projectWithGaps(a, model, visit),
  };
}

async function rotate(context: JobContext, { axes, variances }: FittedPca, whitening: Float64Array): Promise<Varimax> {
  const resolved = whitening.indexOf(0);
  if (resolved >= 0) {
    throw new InputError(
      `Only ${resolved} of the ${axes.rows} components have any variance, so they cannot be rotated. Lower k, or leave out --rotate.`,
    );
  }
  const { comm, solver } = context;
  const { varimax } = await import('../algorithms/varimax.ts');
  const found = await comm.broadcast<Varimax>(comm.rank === 0 ? await varimax(axes, variances) : undefined);
  if (!found.converged) solver.warn('The varimax rotation did not settle: these loadings have no clear optimum.');
  return { ...found, vectors: Dense.of(found.vectors), rotation: Dense.of(found.rotation) };
}

function saveModel(sink: ResultSink, input: MatrixInput, model: FittedPca, components: Dense): void {
  const { mean, scale, weights, axes, rotated, whitening } = model;
  for (const [name, array] of Object.entries({ components, mean, scale, weights, unrotated: rotated && axes })) {
    if (array) sink.array(name, input.widened(array));
  }
  if (rotated) sink.array('rotation', rotated.rotation);
  if (whitening) sink.array('whitening', whitening);
}

async function analyse(
  context: JobContext,
  input: MatrixInput,
  options: Options,
): Promise<Omit<PcaOutcome, keyof InputFacts>> {
  const { rows, cols } = input.a;
  const given = options.weights;
  const weights =
    given === undefined ? given : await (await import('./input/weights.ts')).columnWeights(context, input, given);
  const { sink } = context;
  let visitScores: RowVisitor | undefined;
  const scoresOf = (k: number): RowVisitor => (visitScores ??= (sink as ResultSink).rows('scores', input.a, k));
  // Plain scores can be formed in the solver's last pass.
  const { k } = options;
  const scores = sink && k !== undefined && !options.rotate && !options.whiten ? () => scoresOf(k) : undefined;
  const fitting = { ...options, weights, scores };
  const fit = await (options.missing === 'ppca' ? fitWithGaps : fitComplete)(context, input, fitting);
  const { outcome, mean, scale, vectors: axes, totalSquares } = fit;
  if (totalSquares === 0) context.solver.warn('Every column is constant, so there is no variance to explain.');

  const variances = outcome.singularValues.map((value) => value ** 2 / (rows - 1));
  const totalVariance = totalSquares / (rows - 1);
  const noiseVariance = cols > outcome.k ? Math.max(0, totalVariance - sum(variances)) / (cols - outcome.k) : 0;
  const model: FittedPca = { mean, scale, weights, axes, variances, noiseVariance };
  const whitening = whiteningFactors(outcome.singularValues, rows, outcome.method);
  const rotated = options.rotate && (await rotate(context, model, whitening));
  if (rotated) model.rotated = { rotation: rotated.rotation, variances: Array.from(rotated.values) };
  if (options.whiten) model.whitening = rotated?.values.map((variance) => variance ** -0.5) ?? whitening;
  if (sink) saveModel(sink, input, model, rotated?.vectors ?? axes);
  if (sink && !fit.scored) fit.showScores(model, scoresOf(outcome.k));

  const explainedVariance = model.rotated?.variances ?? variances;
  return {
    ...outcome,
    rotationMethod: options.rotate,
    explainedVariance,
    explainedVarianceError: rotated ? undefined : variances.map((variance) => variance * Math.sqrt(2 / rows)),
    explainedVarianceRatio: explainedVariance.map((variance) => variance / (totalVariance || 1)),
    totalVariance,
    noiseVariance,
  };
}

function run(context: JobContext, options: Options): Promise<PcaOutcome> {
  return withMatrix(context, (input) => analyse(context, input, options), REMEDIES.ppca);
}

export const pcaJob = defineJob({
  name: 'pca',
  about: 'Principal component analysis',
  examples: [
    ['pca data.npy -k 20 -o out', 'Twenty components, saved in out/'],
    ['pca table.csv --variance 0.95 --scale', 'Standardized columns; explain 95% of the variance'],
    ['pca sst.nc -k 5 --weights coslat -o eofs', 'EOFs of a field, with each cell weighted by its area'],
  ],
  options: OPTIONS,
  shared: MATRIX_OPTIONS,
  check,
  run,
});

export const spcaJob = defineJob({
  name: 'spca',
  about: 'PCA by expectation-maximisation, for very wide sparse data',
  examples: [['spca tweets.npz -k 50 --smart-guess -o out', 'The same as pca --method spca']],
  options: { ...COMPONENT_OPTIONS, slack: METHOD.slack, smartGuess: METHOD.smartGuess },
  shared: MATRIX_OPTIONS,
  check: (options) => check(options),
  run: (context, options) => run(context, { ...options, method: 'spca' }),
});
