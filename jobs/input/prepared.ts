/** An input after the steps of `--missing` and `--prepare`, and those steps as a result stores them. */
import { type ChainContext, StepChain, type StepFault } from '../../algorithms/preparation/chain.ts';
import type { Fitted, RowTimes, StepRequest } from '../../algorithms/preparation/step.ts';
import { InputError } from '../../base/errors.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import type { InputContext } from '../job.ts';
import { MatrixInput } from './matrix-input.ts';
import { rowTimesOf } from './row-times.ts';

/** A step in result.json, with the number of rows that it has in the array of all the steps' tables. */
export type StepRecord = StepRequest & { rows: number };

export function timesOf({ a, dataset, rowPositions }: MatrixInput): Promise<RowTimes> {
  return rowTimesOf({ a, grid: dataset.grid, rowLabels: dataset.rowLabels, rowPositions });
}

/** Steps that have a table are replayed, and the others are fitted. The result's block closes the input's. */
export async function prepared(
  context: InputContext,
  input: MatrixInput,
  steps: (StepRequest | Fitted)[],
): Promise<MatrixInput> {
  if (steps.length === 0) return input;
  const { dataset, a, rowPositions, droppedRows } = input;
  let times: Promise<RowTimes> | undefined;
  const errorOf: ChainContext['errorOf'] = async ({ row, position, value, reason }: StepFault) => {
    const what = Number.isNaN(value) ? 'missing' : value;
    return new InputError(
      `In ${context.task.inputs.name}, the value at ${await input.place(row, position)} is ${what}, and ${reason}.`,
    );
  };
  const whole = dataset.mask ?? { width: a.cols, kept: new Int32Array(a.cols).map((_, j) => j) };
  const chain = new StepChain(a, whole, {
    notice: context.notice,
    rowTimes: () => (times ??= timesOf(input)),
    errorOf,
  });
  for (const step of steps) await ('table' in step ? chain.replay(step) : chain.fit(step));
  const mask = chain.mask.kept.length < whole.width ? chain.mask : undefined;
  return new MatrixInput({ ...dataset, block: chain.a.block, mask }, chain.a, rowPositions, droppedRows, chain);
}

export function packSteps(steps: Fitted[], width: number): { records: StepRecord[]; tables: Dense } {
  const tables = new Dense(sum(steps.map(({ table }) => table.rows)), width);
  let row = 0;
  const records = steps.map(({ table, ...facts }) => {
    tables.slice(row, row + table.rows).assign(table);
    row += table.rows;
    return { ...facts, rows: table.rows };
  });
  return { records, tables };
}

export function unpackSteps(records: StepRecord[], tables: Dense): Fitted[] {
  let row = 0;
  return records.map(({ rows, ...facts }) => {
    row += rows;
    return { ...facts, table: tables.slice(row - rows, row) };
  });
}
