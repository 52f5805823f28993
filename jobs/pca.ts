import type { PcaOptions } from '../algorithms/pca.ts';
import {
  type FittedPca,
  modelOf,
  type PrincipalAxes,
  reconstructionOf,
  scoringAxes,
  variancesOf,
} from '../algorithms/pca-model.ts';
import {
  preparationOf,
  STEP_NAMES,
  type StepName,
  standardizationOf,
} from '../algorithms/preparation/standardization.ts';
import { project } from '../algorithms/projection.ts';
import { InputError } from '../base/errors.ts';
import { type Dense, sum } from '../matrix/dense.ts';
import type { RowVisitor } from '../matrix/distributed.ts';
import { type ArraySpec, matrix, optional, vector } from './arrays.ts';
import { defineFactorization, type Findings, type FitContext, noteUnused } from './factorization.ts';
import type { MatrixInput } from './input/matrix-input.ts';
import { requireK } from './job.ts';
import type { MappingDeclaration } from './mapping.ts';
import { choice, flag, number, numbers, type Values } from './options/declare.ts';
import { MISSING_IN_PCA } from './options/prepare.ts';
import { COLORS, COMPONENTS, type CommonOptions } from './options/shared.ts';
import { describePca, type PcaOutcome } from './pca-outcome.ts';
import { factorize, METHOD, type SingularOutcome } from './singular.ts';

const COMPONENT_OPTIONS = {
  ...COMPONENTS,
  variance: number(
    'In place of -k: the share of the variance to explain',
    'above 0 and at most 1, as in 0.95',
    (share) => share > 0 && share <= 1,
  ),
  scale: flag('Divide each column by its standard deviation'),
  whiten: flag('Give the scores unit variance'),
  weights: numbers('Multiply the columns by the weights in a file, or with coslat by √cos latitude', 'coslat'),
  rotate: choice('Rotate the components toward simple structure', ['varimax']),
  ...MISSING_IN_PCA,
  ...COLORS,
};

const OPTIONS = { ...COMPONENT_OPTIONS, ...METHOD };

const STEP_ARRAYS = Object.fromEntries(STEP_NAMES.map((name) => [name, optional(vector('column'))])) as Record<
  Exclude<StepName, 'mean'>,
  ArraySpec<'vector'> & { optional: true }
>;

const MODEL_ARRAYS = {
  components: matrix('component', 'column'),
  ...STEP_ARRAYS,
  mean: vector('column'),
  whitening: optional(vector('component')),
  unrotated: optional(matrix('component', 'column')),
  rotation: optional(matrix('component', 'component')),
};

const ARRAYS = { ...MODEL_ARRAYS, scores: matrix('row', 'component') };

type Context = FitContext<typeof ARRAYS>;
type Fitting = Omit<PcaOptions, 'random' | 'center'>;

function check({ k, variance, missing }: Values<typeof OPTIONS>): void {
  if (variance === undefined) requireK({ k });
  else if (k !== undefined) throw new InputError('Give either -k or --variance, not both.');
  else if (missing === 'ppca') {
    throw new InputError('--missing ppca fits a model of one size. Give -k, not --variance.');
  }
}

interface Fit {
  axes: PrincipalAxes;
  findings: Findings<SingularOutcome> & Pick<PcaOutcome, 'missingValues'>;
  /** Absent if the solver's last pass has formed the scores. */
  visitScores?(model: FittedPca, visit: RowVisitor): void;
}

async function fitComplete(context: Context, options: Fitting): Promise<Fit> {
  const [axes, findings] = await factorize(context, context.a, { ...options, center: true });
  if (axes.scored) return { axes, findings };
  return { axes, findings, visitScores: (model, visit) => axes.standardized.project(scoringAxes(model), visit) };
}

async function fitWithGaps(context: Context, options: Fitting): Promise<Fit> {
  const { ppca, projectWithGaps, surveyObserved } = await import('../algorithms/ppca.ts');
  const { a, input, task } = context;
  const observed = await surveyObserved(a);
  const missingValues = a.rows * a.cols - sum(observed.counts);
  if (missingValues === 0) return fitComplete(context, options);
  const empty = observed.counts.indexOf(0);
  if (empty >= 0) {
    throw new InputError(
      `In ${task.inputs.name}, ${input.columnTitle(empty)} has no values. Leave it out with --exclude.`,
    );
  }
  noteUnused(context, 'ppca', ['method', 'power', 'slack', 'smartGuess']);
  const k = requireK(options);
  const { converged, history, ...axes } = await ppca(a, observed, { ...options, ...context.solver, k });
  return {
    axes: { ...axes, method: 'ppca' },
    findings: { method: 'ppca', k, converged, singularValues: Array.from(axes.values), history, missingValues },
    visitScores: (model, visit) => projectWithGaps(a, model, visit),
  };
}

/** A column dominates if the first component has this share of the variance, and its loading is so many times any other. */
const DOMINANT = { share: 0.5, ratio: 4 };

function dominantColumn(input: MatrixInput, axes: Dense, [share]: number[]): string | undefined {
  const { columnNames, positionalNames } = input.dataset;
  if (!columnNames || positionalNames || axes.cols < 3 || !(share > DOMINANT.share)) return undefined;
  const sizes = axes.row(0).map(Math.abs);
  const top = sizes.reduce((best, size, j) => (size > sizes[best] ? j : best), 0);
  const isAlone = sizes.every((size, j) => j === top || DOMINANT.ratio * size < sizes[top]);
  return isAlone ? columnNames[input.position(top)] : undefined;
}

async function fit(context: Context, options: Values<typeof OPTIONS> & CommonOptions): Promise<Findings<PcaOutcome>> {
  const { a, input, output, solver } = context;
  const { k, rotate, whiten, missing } = options;
  const weights =
    options.weights === undefined
      ? undefined
      : await (await import('./input/weights.ts')).columnWeights(context, input, options.weights);
  let visitScores: RowVisitor | undefined;
  const scoresOf = output && ((width: number): RowVisitor => (visitScores ??= output.rows('scores', a, width)));
  // Plain scores can be formed in the solver's last pass.
  const scores = scoresOf && k !== undefined && !rotate && !whiten ? () => scoresOf(k) : undefined;
  const found = await (missing === 'ppca' ? fitWithGaps : fitComplete)(context, { ...options, weights, scores });

  const [model, variances] = await modelOf(a, found.axes, { rotate, whiten, warn: solver.warn });
  const { preparation, axes, rotated, whitening } = model;
  output?.save({ components: rotated?.components ?? axes, ...preparation, whitening });
  if (rotated) output?.save({ unrotated: axes, rotation: rotated.rotation });
  if (scoresOf) found.visitScores?.(model, scoresOf(axes.rows));
  const asGiven = !options.scale && !weights && !rotate;
  const dominant = asGiven ? dominantColumn(input, axes, variances.explainedVarianceRatio) : undefined;
  return { ...found.findings, rotationMethod: rotate, ...variances, dominantColumn: dominant };
}

const mapping: MappingDeclaration<PcaOutcome, typeof ARRAYS> = {
  uses: Object.keys(MODEL_ARRAYS),
  fillsGaps: true,
  isWhole: ({ k, singularValues, explainedVariance, noiseVariance }) =>
    singularValues?.length === k && explainedVariance?.length === k && Number.isFinite(noiseVariance),
  open({ summary }, arrays, { missing }) {
    const { components, unrotated, rotation, whitening } = arrays;
    const model: FittedPca = {
      preparation: preparationOf((name) => arrays[name]?.values),
      axes: unrotated ?? components,
      variances: variancesOf(summary.singularValues, summary.shape[0]),
      noiseVariance: summary.noiseVariance,
      rotated: rotation && { rotation, components, variances: summary.explainedVariance },
      whitening: whitening?.values,
    };
    return {
      async score(a, visit) {
        if (missing === 'ppca') return (await import('../algorithms/ppca.ts')).projectWithGaps(a, model, visit);
        return project(a, standardizationOf(model.preparation), scoringAxes(model), visit);
      },
      inverse: () => reconstructionOf(model),
    };
  },
};

const SHARED = {
  arrays: ARRAYS,
  spectrum: ['singularValues', 'explainedVariance', 'explainedVarianceRatio'],
  mapping,
  describe: describePca,
  componentPrefix: () => 'PC',
  hasLongStep: (options: object) => 'rotate' in options,
};

export const pcaJob = defineFactorization({
  name: 'pca',
  about: 'Principal component analysis',
  examples: [
    ['pca data.npy -k 20 -o out', 'Twenty components, saved in out/'],
    ['pca table.csv --variance 0.95 --scale', 'Standardized columns; explain 95% of the variance'],
    ['pca table.xlsx -k 2 --color-by site --csv -o out', 'Scores as CSV, and coloured in out/report.html'],
    ['pca sst.nc -k 5 --weights coslat -o eofs', 'EOFs of a field, with each cell weighted by its area'],
    ['pca cells.h5ad -k 50 --prepare total,log1p,top=2000', 'Counts of genes, normalized first'],
    ['pca cohort.bed -k 10 --prepare genotype', "Ancestry from PLINK's genotypes"],
    ['pca cube.npy -k 5 --samples 0,1', 'The pixels of a cube as the rows'],
  ],
  options: OPTIONS,
  ...SHARED,
  check,
  fit,
});

export const spcaJob = defineFactorization({
  name: 'spca',
  about: 'PCA by expectation-maximisation, for very wide sparse data',
  examples: [['spca tweets.npz -k 50 --smart-guess -o out', 'The same as pca --method spca']],
  options: { ...COMPONENT_OPTIONS, slack: METHOD.slack, smartGuess: METHOD.smartGuess },
  ...SHARED,
  check: (options) => check(options),
  fit: (context, options) => fit(context, { ...options, method: 'spca' }),
});
