import { MATRIX_OPTIONS, type MatrixOutcome } from '../input/matrix-input.ts';
import { defineJob } from '../job.ts';
import { choice, flag, type Values } from '../option.ts';

/** `method` is the command that made the model, `shape[1]` its number of columns, and `k` its number of scores. */
export interface TransformOutcome extends MatrixOutcome {
  /** The model's folder. */
  model: string;
  inverse: boolean;
  /** The model's, where the scores are some of the input's own columns. */
  selectedColumns?: number[];
}

const OPTIONS = {
  inverse: flag('Rebuild rows from their scores'),
  missing: choice('What to do with missing values (default: as for the model)', ['error', 'drop', 'ppca']),
  negative: choice('What to do with negative values in NMF (default: as for the model)', ['error', 'clip']),
};

export type TransformOptions = Values<typeof OPTIONS>;

const { Solver: _, ...shared } = MATRIX_OPTIONS;

export const transformJob = defineJob({
  name: 'transform',
  about: 'Scores for new rows, from a saved PCA, SVD, NMF or CX',
  operands: 'MODEL INPUT…',
  examples: [
    ['transform out new.csv -o projected', 'Scores for new.csv, from the model in out/'],
    ['transform out out/scores.npy --inverse -o rebuilt', 'Rows rebuilt from their scores'],
  ],
  options: OPTIONS,
  shared,
  run: async (context, options) => (await import('./apply-model.ts')).applyModel(context, options),
});
