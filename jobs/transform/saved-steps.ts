/** A model's fitted steps: read, made ready for new rows, and undone. */
import { firstColumns, undoing } from '../../algorithms/preparation/chain.ts';
import type { Fitted, RowTimes } from '../../algorithms/preparation/step.ts';
import { titleOf } from '../../algorithms/preparation/steps.ts';
import { otherColumns } from '../../formats/columns.ts';
import { lengthsOf, rowSide } from '../../formats/grid.ts';
import { product } from '../../matrix/dense.ts';
import type { RowVisitor } from '../../matrix/distributed.ts';
import { onRoot } from '../../matrix/on-root.ts';
import type { MatrixInput } from '../input/matrix-input.ts';
import { timesOf, unpackSteps } from '../input/prepared.ts';
import { rowTimesOf } from '../input/row-times.ts';
import type { JobContext } from '../job.ts';
import type { SavedModel } from '../mapping.ts';
import { readStepTables } from './saved-model.ts';

/** The model's means fill gaps unless `missing` says otherwise. */
export async function readSteps(
  { comm, openModel }: JobContext,
  model: SavedModel,
  missing?: string,
): Promise<Fitted[]> {
  const records = model.summary.steps;
  if (!records) return [];
  const { tables } = await onRoot(comm, () => readStepTables(openModel(), model));
  return unpackSteps(records, tables).filter(({ step }) => step !== 'mean' || missing === 'mean');
}

/** The model with the columns that its steps began with, which are those that new rows must have. */
export function beforeSteps(model: SavedModel, steps: Fitted[]): SavedModel {
  const kept = firstColumns(steps);
  if (!kept) return model;
  const masked = otherColumns(model.summary.shape[1], kept);
  return { ...model, kept, labels: { ...model.labels, maskedColumns: masked.length > 0 ? masked : undefined } };
}

/** Bare scores have no times. If they are as many as the model's rows, they are taken for those. */
async function timesOfScores({ notice }: JobContext, { labels }: SavedModel, input: MatrixInput): Promise<RowTimes> {
  const [own, { grid }] = [await timesOf(input), labels];
  if (own.times || !grid || product(lengthsOf(rowSide(grid).axes)) !== input.a.rows) return own;
  const borrowed = await rowTimesOf({ a: input.a, grid });
  if (borrowed.times) notice("The scores have no times, so the rows were given those of the model's own.");
  return borrowed;
}

/** Undoes the steps on rebuilt rows, as far as that can be done, and passes them on. */
export async function unpreparing(
  context: JobContext,
  model: SavedModel,
  steps: Fitted[],
  input: MatrixInput,
  visit: RowVisitor,
): Promise<RowVisitor> {
  let times: Promise<RowTimes> | undefined;
  const rowTimes = (): Promise<RowTimes> => (times ??= timesOfScores(context, model, input));
  const { undo, left } = await undoing(steps, { notice: context.notice, rowTimes });
  if (left)
    context.notice(`The rows are rebuilt as they were after ${titleOf(left)}, which cannot be undone for them.`);
  return (rows, start) => {
    undo(rows, start);
    visit(rows, start);
  };
}
