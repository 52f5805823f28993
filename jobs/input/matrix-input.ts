/** A job's input as a distributed matrix, and the way back from its columns to the file's. */
import type { Precision } from '../../algorithms/precision.ts';
import { InputError } from '../../comm/errors.ts';
import { otherColumns, selectsColumns } from '../../formats/columns.ts';
import type { ColumnMask, Dataset, ReadOptions } from '../../formats/dataset.ts';
import { openMatrix } from '../../formats/in-memory.ts';
import { openDataset } from '../../formats/open.ts';
import { KEPT_ROWS, LABELS_FILE, type Labels, ROW_LABELS_FILE } from '../../formats/result-reader.ts';
import { Dense } from '../../matrix/dense.ts';
import { DistributedMatrix } from '../../matrix/distributed.ts';
import { NonFiniteError } from '../../matrix/survey.ts';
import type { JobContext, Outcome } from '../job.ts';
import { flagOf } from '../option.ts';
import { INPUT, MEMORY, OUTPUT, PLACEMENT, PRECISION, SOLVER } from '../options.ts';

export const MATRIX_OPTIONS = {
  Input: { ...INPUT, ...MEMORY },
  Solver: { ...PRECISION, ...SOLVER },
  Output: OUTPUT,
  Placement: PLACEMENT,
};

export interface MatrixOutcome extends Outcome {
  /** The format that the input was read as. */
  inputFormat: string;
  /** The value of `--precision`. */
  precision: Precision;
  /** Of a LIBSVM input: the index that its first column has in the file. */
  firstIndex?: number;
  /** The columns had no names, and those that were chosen are called by their positions in the input. */
  positionalNames?: true;
  /** How many columns were left out for having no values. `shape` counts them. */
  maskedColumns?: number;
  /** How many rows `--missing drop` left out. `shape` does not count them. */
  droppedRows?: number;
}

export type InputFacts = Omit<MatrixOutcome, 'method' | 'k' | 'converged'>;

export const REMEDIES = {
  drop: 'Use --missing drop to leave out the rows that have such gaps, or --exclude to leave out the column.',
  ppca: 'Use --missing drop to leave out the rows that have such gaps, or --missing ppca to use the values that they have.',
};

function named(label?: string): string {
  return label === undefined ? '' : ` (${JSON.stringify(label)})`;
}

/** Puts the masked columns back, as NaN. */
export function widened(array: Dense, { width, kept }: ColumnMask): Dense {
  const wide = new Dense(array.rows, width).fill(Number.NaN);
  for (let i = 0; i < array.rows; i++) {
    for (let j = 0; j < array.cols; j++) wide.set(i, kept[j], array.get(i, j));
  }
  return wide;
}

export class MatrixInput {
  /** The shape of the input, masked columns included. */
  readonly shape: [number, number];

  constructor(
    readonly dataset: Dataset,
    readonly a: DistributedMatrix,
    /** Where rows could be left out: the position in the input of each of this rank's rows. */
    readonly rowPositions?: Float64Array,
  ) {
    this.shape = [a.rows, dataset.mask?.width ?? a.cols];
  }

  /** The position in the input of column j of A. */
  position(j: number): number {
    return this.dataset.mask?.kept[j] ?? j;
  }

  /** Gives an array with an entry for each column of A the input's width. */
  widened<T extends Dense | Float64Array>(array: T): T;
  widened(array: Dense | Float64Array): Dense | Float64Array {
    const { mask } = this.dataset;
    if (!mask) return array;
    return array instanceof Dense ? widened(array, mask) : widened(Dense.ofRow(array), mask).values;
  }

  /** The reverse, for a vector. */
  narrowed(values: ArrayLike<number>): Float64Array {
    return Float64Array.from({ length: this.a.cols }, (_, j) => values[this.position(j)]);
  }

  /** The positions in the input of rows of A, on every rank. */
  async inputRows(rows: number[]): Promise<number[]> {
    const { a, rowPositions } = this;
    if (!rowPositions) return rows;
    const own = Float64Array.from(rows, (row) => rowPositions[row - a.shape.firstRow] ?? 0);
    return Array.from(await a.comm.allreduce(own));
  }

  /** What a message calls column j of A. */
  columnTitle(j: number): string {
    return `column ${this.position(j)}${named(this.dataset.columnNames?.[this.position(j)])}`;
  }

  /** Columns of A as result.json gives them. */
  selection(columns: number[]): { selectedColumns: number[]; selectedColumnNames?: string[] } {
    const selectedColumns = columns.map((j) => this.position(j));
    const names = this.dataset.columnNames;
    return { selectedColumns, selectedColumnNames: names && selectedColumns.map((j) => names[j]) };
  }

  get labels(): Labels {
    const { columnNames, rowLabels, grid, mask } = this.dataset;
    const maskedColumns = mask && otherColumns(mask.width, mask.kept);
    return { columnNames, rowHeading: rowLabels?.name, grid, maskedColumns };
  }

  /** The label of a row, on every rank. */
  async rowLabel(row: number): Promise<string | undefined> {
    let own: string | null = null;
    let at = this.a.shape.firstRow;
    for (const label of row < at ? [] : (this.dataset.rowLabels?.values() ?? [])) {
      if (at++ < row) continue;
      own = label;
      break;
    }
    return (await this.a.comm.allgather(own)).find((label) => label !== null) ?? undefined;
  }
}

async function explain(error: NonFiniteError, input: MatrixInput, name: string, remedy: string): Promise<InputError> {
  const [row] = await input.inputRows([error.row]);
  const place = `row ${row}${named(await input.rowLabel(error.row))}, ${input.columnTitle(error.col)}`;
  const [what, cure] = Number.isNaN(error.value)
    ? ['missing (NaN)', remedy]
    : [error.value, 'Correct it, or leave the column out with --exclude.'];
  return new InputError(`In ${name}, the value at ${place} is ${what}; data rows and columns count from 0. ${cure}`);
}

export async function openInput(context: JobContext, options: ReadOptions): Promise<Dataset> {
  const { comm, budget, meter, task, storage, matrix } = context;
  const reading = { comm, budget, options };
  const interrupted = meter.enter('read');
  const opening = matrix ? openMatrix(matrix, reading) : openDataset(task.inputs, storage, reading);
  return opening.finally(() => meter.enter(interrupted));
}

export function firstIndexOf({ format, details }: Dataset): number | undefined {
  return format === 'libsvm' ? Number(details['first index']) : undefined;
}

/** Columns that were chosen without having names are called by their positions, which say nothing of another file. */
export function hasPositionalNames({ columnNames, details }: Dataset, options: ReadOptions): boolean {
  const chosen = selectsColumns(options) && !options.transpose && details.header !== 'yes';
  return chosen && (columnNames?.every((name) => /^\d+$/.test(name)) ?? false);
}

interface Handling {
  /** The value of `--missing`. */
  missing?: string;
  /** Ends the message about a missing value. */
  remedy: string;
  /** The labels to save, where they are not the input's. */
  labelsOf?(input: MatrixInput): Labels;
}

async function saveLabels({ sink }: JobContext, input: MatrixInput, labels: Labels): Promise<void> {
  const { a, rowPositions, dataset } = input;
  if (Object.values(labels).some((label) => label !== undefined)) sink?.json(LABELS_FILE, labels);
  if (rowPositions) sink?.rows(KEPT_ROWS, a)(Dense.ofColumn(rowPositions), 0);
  const { rowLabels } = dataset;
  if (rowLabels) await sink?.strings(ROW_LABELS_FILE, () => rowLabels.values());
}

/** Lets `work` use a dataset as a matrix, saves its labels, and closes it. */
export async function withDataset<T>(
  context: JobContext,
  dataset: Dataset,
  { missing, remedy, labelsOf }: Handling,
  work: (input: MatrixInput) => Promise<T>,
): Promise<T & InputFacts> {
  for (const notice of dataset.notices) context.notice(notice);
  try {
    const whole = await DistributedMatrix.of(context, dataset.block);
    const kept = missing === 'drop' && (await (await import('./complete-rows.ts')).dropRows(context, dataset, whole));
    const input = kept ? new MatrixInput(kept.dataset, kept.a, kept.rowPositions) : new MatrixInput(dataset, whole);
    const outcome = await work(input).catch(async (error) => {
      throw error instanceof NonFiniteError ? await explain(error, input, context.task.inputs.name, remedy) : error;
    });
    const labels = labelsOf?.(input) ?? input.labels;
    await saveLabels(context, input, labels);
    return {
      shape: input.shape,
      inputFormat: dataset.format,
      precision: context.task.options.precision ?? 'auto',
      firstIndex: firstIndexOf(dataset),
      positionalNames: hasPositionalNames(dataset, context.task.options as ReadOptions) || undefined,
      maskedColumns: labels.maskedColumns?.length,
      droppedRows: kept ? whole.rows - kept.a.rows : undefined,
      ...outcome,
    };
  } finally {
    dataset.block.close();
  }
}

/** Opens the input as the task's options say, and lets `work` factorize it. */
export async function withMatrix<T>(
  context: JobContext,
  work: (input: MatrixInput) => Promise<T>,
  remedy: string = REMEDIES.drop,
): Promise<T & InputFacts> {
  const options = context.task.options as ReadOptions & Pick<Handling, 'missing'>;
  return withDataset(context, await openInput(context, options), { missing: options.missing, remedy }, work);
}

/** Says which of the given options the method that ran has no use for. */
export function noteUnused(context: JobContext, method: string, names: string[]): void {
  const given = names.filter((name) => name in context.task.options).map(flagOf);
  if (given.length > 0) context.notice(`The ${method} method has no use for ${given.join(' or ')}.`);
}
