import { count, plain } from '../../base/text.ts';
import { factorizationNamed } from '../factorizations.ts';
import { defineJob, type Summary } from '../job.ts';
import { MATRIX_OPTIONS } from '../options/shared.ts';
import { ARRAYS, OPTIONS, type TransformOutcome } from './declaration.ts';

const { Solver: _, Preparation: __, ...shared } = MATRIX_OPTIONS;

function describe({ shape: [rows, cols], k, model, inverse }: Summary<TransformOutcome>): string[] {
  const [what, width] = inverse ? ['Reconstruction', cols] : ['Scores', k];
  return [`  ${what}: ${count(rows)} × ${count(width)}, from the model in ${plain(model)}`];
}

export const transformJob = defineJob({
  name: 'transform',
  about: 'Scores for new rows, from a saved PCA, SVD, NMF or CX',
  operands: 'MODEL INPUT…',
  takesModel: true,
  examples: [
    ['transform out new.csv -o projected', 'Scores for new.csv, from the model in out/'],
    ['transform out out/scores.npy --inverse -o rebuilt', 'Rows rebuilt from their scores'],
  ],
  options: OPTIONS,
  shared,
  arrays: ARRAYS,
  describe,
  headline: ({ input, method }) => `transform of ${plain(input)} with a model made by ${method}`,
  componentPrefix: (summary) => factorizationNamed(summary.method)?.componentPrefix?.(summary),
  run: async (context, options) => (await import('./apply-model.ts')).applyModel(context, options),
});
