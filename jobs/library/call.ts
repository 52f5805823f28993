/** A job as a library call: a path or a matrix in, and a model with result.json's names out. */
import type { AbstractMatrix } from 'ml-matrix';
import type { Communicator } from '../../comm/communicator.ts';
import { InputError } from '../../comm/errors.ts';
import { Dense } from '../../matrix/dense.ts';
import type { Job } from '../job.ts';
import { type OptionTable, parseOptions, type Values } from '../option.ts';
import type { CommonOptions } from '../options.ts';
import { runJob } from '../run-job.ts';
import { modelReader } from './model.ts';

/** A file, folder or pattern, several of them stacked by rows, rows of numbers, or an ml-matrix Matrix. */
export type MatrixSource = string | readonly string[] | readonly ArrayLike<number>[] | AbstractMatrix;

export interface CallOptions extends CommonOptions {
  /** Runs on these ranks, which must all make the call, and launches none. */
  comm?: Communicator;
  /** Ends a launched job's ranks, and rejects the call. */
  signal?: AbortSignal;
  /** Takes the warnings and notices that would go to standard error. */
  onWarning?(message: string): void;
}

export type OptionsOf<J> = J extends Job<infer Table, infer _> ? Values<Table> & CallOptions : never;

function tableOf(job: Job): OptionTable {
  return Object.assign({}, job.options, ...Object.values(job.shared));
}

function matrixOf(rows: readonly ArrayLike<number>[]): Dense {
  const cols = rows[0]?.length;
  if (rows.length > 0 && cols === undefined) {
    throw new InputError('Each row must be an array of numbers. Give a single row as [[1, 2, 3]].');
  }
  if (!cols) throw new InputError('The matrix is empty. Give an array of rows, with at least one row and one column.');
  const matrix = new Dense(rows.length, cols);
  for (const [i, row] of rows.entries()) {
    if (row?.length !== cols) {
      throw new InputError(`Row ${i} has ${row?.length ?? 'no'} values, and row 0 has ${cols}.`);
    }
    for (let j = 0; j < cols; j++) {
      const value: unknown = row[j] ?? Number.NaN;
      if (typeof value !== 'number') throw new InputError(`Row ${i}, column ${j} is a ${typeof value}, not a number.`);
      matrix.values[i * cols + j] = value;
    }
  }
  return matrix;
}

function inputOf(source: MatrixSource): string[] | Dense {
  if (typeof source === 'string') return [source];
  if (Array.isArray(source)) return typeof source[0] === 'string' ? source : matrixOf(source);
  const matrix = source as AbstractMatrix | undefined;
  if (typeof matrix?.to2DArray === 'function') return matrixOf(matrix.to2DArray());
  throw new InputError('The input must be a path, an array of paths, an array of rows, or an ml-matrix Matrix.');
}

export async function call<Model>(
  job: Job,
  source: MatrixSource | undefined,
  { comm, signal, onWarning, ...given }: CallOptions,
  { model }: { model?: string } = {},
): Promise<Model> {
  const options: CommonOptions = parseOptions(tableOf(job), given);
  const say = onWarning ?? ((message: string) => console.warn(`rankwise: ${message}`));
  const read = await modelReader();
  let contents: object | undefined;
  const input = source === undefined && model !== undefined ? [] : inputOf(source as MatrixSource);
  const summary = await runJob(
    { job, input, model, options },
    {
      comm,
      signal,
      onEvent: (event) =>
        (event.type === 'warning' || (event.type === 'notice' && !options.quiet)) && say(event.message),
      collect: (arrays) => {
        contents = read(arrays, { lasting: options.out !== undefined });
      },
    },
  );
  return Object.defineProperties({ ...summary }, Object.getOwnPropertyDescriptors(contents)) as Model;
}
