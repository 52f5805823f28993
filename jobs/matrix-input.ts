/** A job's input as a distributed matrix, and the way back from its columns to the file's. */
import { InputError } from '../comm/errors.ts';
import type { Dataset, ReadOptions } from '../formats/dataset.ts';
import { openMatrix } from '../formats/in-memory.ts';
import { openDataset } from '../formats/open.ts';
import { LABELS_FILE, type Labels, ROW_LABELS_FILE } from '../formats/result-reader.ts';
import { Dense } from '../matrix/dense.ts';
import { DistributedMatrix } from '../matrix/distributed.ts';
import { NonFiniteError } from '../matrix/survey.ts';
import type { JobContext } from './job.ts';
import { flagOf } from './option.ts';
import { INPUT, MEMORY, OUTPUT, PLACEMENT, SOLVER } from './options.ts';

export const MATRIX_OPTIONS = { Input: { ...INPUT, ...MEMORY }, Solver: SOLVER, Output: OUTPUT, Placement: PLACEMENT };

export class MatrixInput {
  /** The shape of the input, masked columns included. */
  readonly shape: [number, number];

  constructor(
    readonly dataset: Dataset,
    readonly a: DistributedMatrix,
  ) {
    this.shape = [a.rows, dataset.mask?.width ?? a.cols];
  }

  /** The position in the input of column j of A. */
  position(j: number): number {
    return this.dataset.mask?.kept[j] ?? j;
  }

  /** Gives an array with an entry for each column of A the input's width. Masked columns are NaN. */
  widened<T extends Dense | Float64Array>(array: T): T;
  widened(array: Dense | Float64Array): Dense | Float64Array {
    if (!this.dataset.mask) return array;
    if (!(array instanceof Dense)) return this.widened(Dense.ofRow(array)).values;
    const wide = new Dense(array.rows, this.shape[1]).fill(Number.NaN);
    for (let i = 0; i < array.rows; i++) {
      for (let j = 0; j < array.cols; j++) wide.set(i, this.position(j), array.get(i, j));
    }
    return wide;
  }

  /** Columns of A as result.json gives them. */
  selection(columns: number[]): { selectedColumns: number[]; selectedColumnNames?: string[] } {
    const selectedColumns = columns.map((j) => this.position(j));
    const names = this.dataset.columnNames;
    return { selectedColumns, selectedColumnNames: names && selectedColumns.map((j) => names[j]) };
  }

  get labels(): Labels {
    const { columnNames, rowLabels, grid, mask } = this.dataset;
    const kept = new Set(mask?.kept);
    const maskedColumns = mask && Array.from({ length: mask.width }, (_, j) => j).filter((j) => !kept.has(j));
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
  const col = input.position(error.col);
  const named = (label?: string): string => (label === undefined ? '' : ` (${JSON.stringify(label)})`);
  const place = `row ${error.row}${named(await input.rowLabel(error.row))}, column ${col}${named(input.dataset.columnNames?.[col])}`;
  const [what, cure] = Number.isNaN(error.value)
    ? ['missing (NaN)', remedy]
    : [error.value, 'Correct it, or leave the column out with --exclude.'];
  return new InputError(`In ${name}, the value at ${place} is ${what}; data rows and columns count from 0. ${cure}`);
}

/** Opens the input, lets `work` factorize it, and saves its labels. `missingRemedy` ends the message about a NaN. */
export async function withMatrix<T>(
  context: JobContext,
  work: (input: MatrixInput) => Promise<T>,
  missingRemedy = 'Fill it in, or leave the column out with --exclude.',
): Promise<T & { shape: [number, number]; maskedColumns?: number }> {
  const { comm, budget, meter, task, storage, matrix, sink } = context;
  const reading = { comm, budget, options: task.options as ReadOptions };
  const interrupted = meter.enter('read');
  const dataset = await (matrix ? openMatrix(matrix, reading) : openDataset(task.inputs, storage, reading));
  meter.enter(interrupted);
  for (const notice of dataset.notices) context.notice(notice);
  try {
    const input = new MatrixInput(dataset, await DistributedMatrix.of(context, dataset.block));
    const outcome = await work(input).catch(async (error) => {
      throw error instanceof NonFiniteError ? await explain(error, input, task.inputs.name, missingRemedy) : error;
    });
    const { labels } = input;
    if (Object.values(labels).some((label) => label !== undefined)) sink?.json(LABELS_FILE, labels);
    const { rowLabels } = dataset;
    if (rowLabels) await sink?.strings(ROW_LABELS_FILE, () => rowLabels.values());
    return { shape: input.shape, maskedColumns: labels.maskedColumns?.length, ...outcome };
  } finally {
    dataset.block.close();
  }
}

/** Says which of the given options the method that ran has no use for. */
export function noteUnused(context: JobContext, method: string, names: string[]): void {
  const given = names.filter((name) => name in context.task.options).map(flagOf);
  if (given.length > 0) context.notice(`The ${method} method has no use for ${given.join(' or ')}.`);
}
