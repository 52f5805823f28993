/** What every job on a matrix saves and reports about its input. */
import type { Precision } from '../../algorithms/precision.ts';
import type { Fitted, StepRequest } from '../../algorithms/preparation/step.ts';
import type { Dataset, ReadOptions } from '../../formats/dataset.ts';
import { LABELS_FILE, LATEST_FORMAT, type Labels } from '../../formats/result-reader.ts';
import type { ResultSink } from '../../formats/result-sink.ts';
import { Dense } from '../../matrix/dense.ts';
import type { JobContext, Outcome } from '../job.ts';
import { Output } from '../output.ts';
import { INPUT_ARRAYS } from './input-arrays.ts';
import { explained, inputOf, type MatrixInput } from './matrix-input.ts';
import { packSteps, prepared, type StepRecord } from './prepared.ts';
import { rowGroupsOf } from './row-groups.ts';

export interface MatrixOutcome extends Outcome {
  /** The format that the input was read as. */
  inputFormat: string;
  /** The value of `--precision`. */
  precision: Precision;
  /** Of a LIBSVM input: the index that its first column has in the file. */
  firstIndex?: number;
  /** The columns had no names, and those that were chosen are called by their positions in the input. */
  positionalNames?: true;
  /** Of the input's values, where it states them. */
  units?: string;
  /** The conditions of `--where` that chose columns, which `transform` repeats. */
  columnConditions?: string[];
  /** How many columns were left out for having no values. `shape` counts them. */
  maskedColumns?: number;
  /** How many rows `--missing drop` left out. `shape` does not count them. */
  droppedRows?: number;
  /** What was done to the data before the solver saw it, in order. */
  steps?: StepRecord[];
}

export type InputFacts = Omit<MatrixOutcome, 'method' | 'k' | 'converged'>;

interface Handling {
  /** The value of `--missing`. */
  missing?: string;
  /** Steps to fit, or a model's to replay. */
  steps?: (StepRequest | Fitted)[];
  /** Ends the message about a missing value. */
  remedy: string;
  /** The labels to save, where they are not the input's. */
  labelsOf?(input: MatrixInput): Labels;
}

async function saveLabels(sink: ResultSink, { a, rowPositions, dataset }: MatrixInput, labels: Labels): Promise<void> {
  const output = new Output(sink, INPUT_ARRAYS);
  if (Object.values(labels).some((label) => label !== undefined)) sink.json(LABELS_FILE, labels);
  if (rowPositions) output.rows('keptRows', a)(Dense.ofColumn(rowPositions), 0);
  const { rowLabels } = dataset;
  if (rowLabels) await output.list('rowLabels', () => rowLabels.values());
}

function saveSteps({ chain, shape }: MatrixInput, sink?: ResultSink): Pick<InputFacts, 'format' | 'steps'> {
  const { records, tables } = packSteps(chain?.fitted ?? [], shape[1]);
  if (sink && tables.rows > 0) new Output(sink, INPUT_ARRAYS).save({ preparation: tables });
  return { format: LATEST_FORMAT, steps: records };
}

/** A release that knows only the first format would read other columns from the same file. */
function selectionFacts(
  { selection }: Dataset,
  { where, samples }: ReadOptions,
): Pick<InputFacts, 'format' | 'columnConditions'> {
  if (!(where?.length || samples || selection?.reshaped)) return {};
  const conditions = new Set(selection?.matches.filter(({ ofColumns }) => ofColumns).map(({ condition }) => condition));
  return { format: LATEST_FORMAT, ...(conditions.size > 0 && { columnConditions: [...conditions] }) };
}

/** Lets `work` use a dataset as a matrix, saves its labels, and closes it. */
export async function withDataset<T>(
  context: JobContext,
  dataset: Dataset,
  { missing, steps = [], remedy, labelsOf }: Handling,
  work: (input: MatrixInput) => Promise<T>,
): Promise<T & InputFacts> {
  const { task, sink } = context;
  let { block } = dataset;
  try {
    const raw = await inputOf(context, dataset, missing);
    const { colorBy } = task.options as { colorBy?: string };
    const groups = colorBy === undefined ? undefined : rowGroupsOf(raw.dataset, colorBy, task.inputs.name);
    const input = await prepared(context, raw, steps);
    if (input.chain) block = input.a.block;
    const outcome = await work(input).catch(async (error) => {
      throw await explained(error, input, task.inputs.name, remedy);
    });
    await input.chain?.check();
    const labels = labelsOf?.(input) ?? input.labels;
    if (sink) await saveLabels(sink, input, labels);
    if (sink && groups) await new Output(sink, INPUT_ARRAYS).list('rowGroups', () => groups.values());
    return {
      shape: input.shape,
      inputFormat: dataset.format,
      precision: task.options.precision ?? 'auto',
      firstIndex: dataset.firstIndex,
      positionalNames: dataset.positionalNames || undefined,
      ...(dataset.variable?.units?.trim() && { units: dataset.variable.units }),
      ...selectionFacts(dataset, task.options as ReadOptions),
      maskedColumns: labels.maskedColumns?.length,
      droppedRows: input.droppedRows,
      ...(steps.some((step) => !('table' in step)) && saveSteps(input, sink)),
      ...outcome,
    };
  } finally {
    block.close();
  }
}
