/** How a job's result maps new rows to their scores, and scores back to rows. `transform` applies it. */
import type { ReadOptions } from '../formats/dataset.ts';
import type { Labels } from '../formats/result-reader.ts';
import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import type { ArrayTable } from './arrays.ts';
import type { MatrixOutcome } from './input/with-dataset.ts';
import type { Summary } from './job.ts';

/** What to do with values that the model cannot take as they are. */
export interface Policies {
  missing?: string;
  negative?: string;
}

export type ModelSummary<Own extends MatrixOutcome = MatrixOutcome> = Summary<Own> & {
  options: ReadOptions & Policies;
  /** Where the scores are some of the input's own columns. */
  selectedColumns?: number[];
};

/** An array that a job declares optional may be absent. A vector is a matrix of one row. */
export type ModelArrays<Arrays extends ArrayTable> = {
  [Name in keyof Arrays]: Arrays[Name] extends { optional: true } ? Dense | undefined : Dense;
};

export interface SavedModel<Own extends MatrixOutcome = MatrixOutcome> {
  /** What messages call it. */
  name: string;
  summary: ModelSummary<Own>;
  labels: Labels;
  /** The positions of the columns that are not masked. */
  kept: Int32Array;
  /** The number of scores in a row. */
  width: number;
}

export interface Mapping {
  /** Refuses values that it cannot use, and visits the scores of A's rows. */
  score(a: DistributedMatrix, visit: RowVisitor): Promise<void>;
  /** A row is its scores·basis + offset. */
  inverse(): { basis: Dense; offset?: Float64Array };
}

export interface MappingDeclaration<Own extends MatrixOutcome, Arrays extends ArrayTable> {
  /** The arrays that `open` is given, without their masked columns. Stored results must keep them for good. */
  uses: string[];
  /** Whether it honours `--missing ppca`, and `--negative`. */
  fillsGaps?: boolean;
  clipsNegatives?: boolean;
  /** Whether result.json has the fields that `open` reads. */
  isWhole?(summary: Partial<Own>): boolean;
  open(model: SavedModel<Own>, arrays: ModelArrays<Arrays>, policies: Policies): Mapping;
}

/** The selected columns' places among those that are not masked. */
export function selectionOf({ summary, kept }: SavedModel): number[] {
  return summary.selectedColumns?.map((position) => kept.indexOf(position)) ?? [];
}
