/** A job's input as a distributed matrix, and the way back from its columns to the file's. */
import type { StepChain } from '../../algorithms/preparation/chain.ts';
import { InputError } from '../../base/errors.ts';
import { otherColumns } from '../../formats/columns.ts';
import type { Dataset, ReadOptions } from '../../formats/dataset.ts';
import { columnSide, describePoint, rowSide } from '../../formats/grid.ts';
import { openInMemory } from '../../formats/in-memory.ts';
import { openDataset } from '../../formats/open.ts';
import type { Labels } from '../../formats/result-reader.ts';
import { DistributedMatrix } from '../../matrix/distributed.ts';
import { NonFiniteError } from '../../matrix/survey.ts';
import type { InputContext } from '../job.ts';

/** What to do about a missing value. */
export const REMEDIES = {
  drop: 'Use --missing drop to leave out the rows that have such gaps, --missing mean to fill them, or --exclude to leave out the column.',
  ppca: 'Use --missing drop to leave out the rows that have such gaps, --missing mean to fill them, or --missing ppca to use the values that they have.',
  genotype:
    'Add --prepare genotype, which standardizes each variant and fills its missing calls, or --missing mean to fill them alone.',
};

function named(label?: string): string {
  return label === undefined ? '' : ` (${JSON.stringify(label)})`;
}

function located(coordinates: string[]): string {
  return coordinates.length > 0 ? ` (${coordinates.join(', ')})` : '';
}

export class MatrixInput {
  /** The shape of the input, masked columns included. */
  readonly shape: [number, number];

  constructor(
    readonly dataset: Dataset,
    readonly a: DistributedMatrix,
    /** Where rows could be left out: the position in the input of each of this rank's rows. */
    readonly rowPositions?: Float64Array,
    readonly droppedRows?: number,
    /** Present if the matrix has been prepared. */
    readonly chain?: StepChain,
  ) {
    this.shape = [a.rows, dataset.mask?.width ?? a.cols];
  }

  /** The position in the input of column j of A. */
  position(j: number): number {
    return this.dataset.mask?.kept[j] ?? j;
  }

  /** Of a number for each of the input's columns, those of A's. */
  withoutMasked(values: ArrayLike<number>): Float64Array {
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
    return this.titleAt(this.position(j));
  }

  /** What a message calls an entry, by its row of A and its column's position in the input. All ranks call it together. */
  async place(row: number, position: number): Promise<string> {
    const [inInput] = await this.inputRows([row]);
    const [{ grid }, label] = [this.dataset, await this.rowLabel(row)];
    const point = grid && label === undefined ? describePoint(rowSide(grid), grid.sampleAxes ? inInput : row) : [];
    return `row ${inInput}${named(label)}, ${this.titleAt(position, point)}`;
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

  /** A column is known by its name, or else by its coordinates, which follow those of the row. */
  private titleAt(position: number, ofRow: string[] = []): string {
    const { columnNames, positionalNames, grid } = this.dataset;
    const point = grid && (!columnNames || positionalNames) ? describePoint(columnSide(grid), position) : [];
    return `column ${position}${named(point.length > 0 ? undefined : columnNames?.[position])}${located([...ofRow, ...point])}`;
  }
}

/** Rewords an error about a value that is not finite, with the input's own names. All ranks call it together. */
export async function explained(error: unknown, input: MatrixInput, name: string, remedy: string): Promise<unknown> {
  if (!(error instanceof NonFiniteError)) return error;
  await input.chain?.check();
  const place = await input.place(error.row, input.position(error.col));
  const [what, cure] = Number.isNaN(error.value)
    ? ['missing (NaN)', remedy]
    : [error.value, 'Correct it, or leave the column out with --exclude.'];
  return new InputError(`In ${name}, the value at ${place} is ${what}; data rows and columns count from 0. ${cure}`);
}

export async function openInput(context: InputContext, options: ReadOptions): Promise<Dataset> {
  const { comm, budget, meter, task, storage, matrix } = context;
  const reading = { comm, budget, options };
  const interrupted = meter.enter('read');
  const opening = matrix ? openInMemory(matrix, reading) : openDataset(task.inputs, storage, reading);
  return opening.finally(() => meter.enter(interrupted));
}

/** A dataset as a matrix, under the given value of `--missing`. */
export async function inputOf(context: InputContext, dataset: Dataset, missing?: string): Promise<MatrixInput> {
  for (const notice of dataset.notices) context.notice(notice);
  const whole = await DistributedMatrix.of(context, dataset.block);
  if (missing !== 'drop') return new MatrixInput(dataset, whole);
  const kept = await (await import('./complete-rows.ts')).dropRows(context, dataset, whole);
  return new MatrixInput(kept.dataset, kept.a, kept.rowPositions, whole.rows - kept.a.rows);
}
