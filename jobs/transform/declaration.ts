/** What `transform` takes, saves and reports. */
import { matrix, optional } from '../arrays.ts';
import { INPUT_ARRAYS } from '../input/input-arrays.ts';
import type { MatrixOutcome } from '../input/with-dataset.ts';
import { choice, flag, type Values } from '../options/declare.ts';
import { COLORS } from '../options/shared.ts';

/** `method` is the command that made the model, `shape[1]` its number of columns, and `k` its number of scores. */
export interface TransformOutcome extends MatrixOutcome {
  /** The model's folder. */
  model: string;
  inverse: boolean;
  /** The model's, where the scores are some of the input's own columns. */
  selectedColumns?: number[];
}

export const OPTIONS = {
  inverse: flag('Rebuild rows from their scores'),
  missing: choice('What to do with missing values (default: as for the model)', ['error', 'drop', 'ppca']),
  negative: choice('What to do with negative values in NMF (default: as for the model)', ['error', 'clip']),
  ...COLORS,
};

export type TransformOptions = Values<typeof OPTIONS>;

/** It has `reconstruction` with `--inverse`, and `scores` without. */
export const ARRAYS = {
  scores: optional(matrix('row', 'component')),
  reconstruction: optional(matrix('row', 'column')),
  ...INPUT_ARRAYS,
};
