import { type Pca, type PcaOptions, pca, whiteningFactors } from '../algorithms/pca.ts';
import { PCA_METHODS, type PcaMethod } from '../algorithms/pca-plan.ts';
import { InputError } from '../comm/errors.ts';
import { sum } from '../matrix/dense.ts';
import { defineJob, type JobContext, type Outcome, requireK } from './job.ts';
import { MATRIX_OPTIONS, type MatrixInput, noteUnused, withMatrix } from './matrix-input.ts';
import { choice, flag, number, type Values } from './option.ts';
import { COMPONENTS, type CommonOptions, SUBSPACE } from './options.ts';

export interface SingularOutcome extends Outcome {
  singularValues: number[];
  /** From `lanczos`: ‖AᵀA·v − σ²·v‖ / σ² for each component. */
  residuals?: number[];
  /** From an iterative method: a record for each iteration. */
  history?: Record<string, number>[];
}

export interface PcaOutcome extends SingularOutcome {
  explainedVariance: number[];
  explainedVarianceRatio: number[];
  totalVariance: number;
  /** The mean of the other n − k eigenvalues. */
  noiseVariance: number;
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
};

const OPTIONS = { ...COMPONENT_OPTIONS, ...METHOD };

const UNUSED: Record<PcaMethod, string[]> = {
  covariance: ['tol', 'maxIter', 'power', 'slack', 'smartGuess'],
  tsqr: ['tol', 'maxIter', 'power', 'slack', 'smartGuess'],
  lanczos: ['power', 'slack', 'smartGuess'],
  randomized: ['smartGuess'],
  spca: [],
};

/** What PCA and the SVD share: the factorization, and its part of result.json. */
export async function factorize(
  context: JobContext,
  { a }: MatrixInput,
  options: Omit<PcaOptions, 'random'>,
): Promise<[Pca, Omit<SingularOutcome, 'shape'>]> {
  const found = await pca(a, { ...options, ...context.solver });
  const { method, values, converged, residuals, history } = found;
  noteUnused(context, method, UNUSED[method]);
  return [found, { method, k: values.length, converged, singularValues: Array.from(values), residuals, history }];
}

function check(options: Values<typeof OPTIONS>): void {
  if (options.variance === undefined) requireK(options);
  else if (options.k !== undefined) throw new InputError('Give either -k or --variance, not both.');
}

function run(context: JobContext, options: Values<typeof OPTIONS> & CommonOptions): Promise<PcaOutcome> {
  return withMatrix(context, async (input) => {
    const { rows, cols } = input.a;
    const [found, outcome] = await factorize(context, input, { ...options, center: true });
    const { values, vectors, totalSquares } = found;
    if (totalSquares === 0) context.solver.warn('Every column is constant, so there is no variance to explain.');

    const { sink } = context;
    if (sink) {
      sink.array('components', input.widened(vectors));
      sink.array('mean', input.widened(found.mean));
      if (found.scale) sink.array('scale', input.widened(found.scale));
      const whitening = whiteningFactors(values, rows, found.method);
      const axes = options.whiten ? vectors.copy().scaleRows((i) => whitening[i]) : vectors;
      found.standardized.project(axes, sink.rows('scores', input.a, outcome.k));
    }

    const explainedVariance = Array.from(values, (value) => value ** 2 / (rows - 1));
    const totalVariance = totalSquares / (rows - 1);
    return {
      ...outcome,
      explainedVariance,
      explainedVarianceRatio: explainedVariance.map((variance) => variance / (totalVariance || 1)),
      totalVariance,
      noiseVariance: cols > outcome.k ? Math.max(0, totalVariance - sum(explainedVariance)) / (cols - outcome.k) : 0,
    };
  });
}

export const pcaJob = defineJob({
  name: 'pca',
  about: 'Principal component analysis',
  examples: [
    ['pca data.npy -k 20 -o out', 'Twenty components, saved in out/'],
    ['pca table.csv --variance 0.95 --scale', 'Standardized columns; explain 95% of the variance'],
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
