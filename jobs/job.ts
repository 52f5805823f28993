/** What a job is, and what it is given on each rank. */
import type { Checkpoint } from '../algorithms/checkpoint.ts';
import { InputError } from '../base/errors.ts';
import type { Storage } from '../base/storage.ts';
import type { MemoryInput } from '../formats/in-memory.ts';
import type { Inputs } from '../formats/inputs.ts';
import type { ResultReader } from '../formats/result-reader.ts';
import type { ResultSink } from '../formats/result-sink.ts';
import type { RankContext } from '../matrix/distributed.ts';
import type { PhaseSeconds } from '../matrix/meter.ts';
import type { Random } from '../matrix/random.ts';
import type { ArrayTable } from './arrays.ts';
import type { OptionTable, Values } from './options/declare.ts';
import type { CommonOptions } from './options/shared.ts';

/** Where a rank's time goes, in the order of result.json. */
export const PHASES = ['read', 'compute', 'communicate', 'wait', 'solve', 'write'] as const;

/** What every job reports of its own work. */
export interface Outcome {
  method: string;
  shape: [number, number];
  k: number;
  converged: boolean;
  /** Set where a release that knows only the first format would misread the result. */
  format?: number;
}

/** What is reported for every job. With the job's outcome, it makes result.json. */
export interface Run {
  format: number;
  command: string;
  input: string;
  /** The options that were given, apart from placement and output. */
  options: Record<string, unknown>;
  ranks: number;
  kernel: string;
  seed: number;
  passes: number;
  /** By all ranks together. */
  bytesSent: number;
  /** In bytes, of the largest rank. */
  peakMemory: number;
  /** The phases are means over the ranks. */
  seconds: PhaseSeconds & { launch: number; total: number };
  rankSeconds: PhaseSeconds[];
  notices: string[];
  warnings: string[];
}

export type Summary<Own extends Outcome = Outcome> = Own & Run;

export type SavedResult<Own extends Outcome = Outcome> = ResultReader<Summary<Own>>;

/** What a job is to work on. It is plain data, and its paths are absolute. */
export interface JobTask {
  options: CommonOptions;
  inputs: Inputs;
  /** What the options of kind `file` name. */
  files: Record<string, Inputs>;
}

/** What it takes to open an input. */
export interface InputContext extends RankContext {
  task: JobTask;
  storage: Storage;
  /** The input itself, where a library call gave a matrix and the ranks run in its process. */
  matrix?: MemoryInput;
  /** Tells the user how the input or an option was understood. */
  notice(message: string): void;
}

export interface JobContext extends InputContext {
  /** Opens the result of an earlier job, for a job that takes one. */
  openModel(): SavedResult;
  /** Absent when the arrays are not wanted, so that the work of making them can be skipped. */
  sink?: ResultSink;
  /** The options that every solver takes. */
  solver: { random: Random; checkpoint: Checkpoint; warn(message: string): void };
}

export interface Job<
  Name extends string = string,
  Table extends OptionTable = OptionTable,
  Own extends Outcome = Outcome,
  Arrays extends ArrayTable = ArrayTable,
> {
  name: Name;
  about: string;
  /** What it takes after its name, where that is not one or more input files. */
  operands?: string;
  /** Whether the first of those is the result of an earlier job. */
  takesModel?: boolean;
  examples: [command: string, purpose: string][];
  options: Table;
  /** The shared options that it honours, under the headings of its help. */
  shared: Record<string, OptionTable>;
  arrays: Arrays;
  /** The fields of its outcome that have a number for each component, and make spectrum.csv. */
  spectrum?: string[];
  /** What a report's title calls a factorization. */
  acronym?: string;
  /** Refuses options that do not go together, before any rank is started. */
  check?(options: Values<Table> & CommonOptions): void;
  /** Whether one step may take long even on a small input, so that it must not run in a process with other duties. */
  hasLongStep?(options: Values<Table>, model?: Summary): boolean;
  /** Runs on every rank. */
  run(context: JobContext, options: Values<Table> & CommonOptions): Promise<Own>;
  /** The lines that tell what it found, in the printed summary and in the report. */
  describe(summary: Summary<Own>): string[];
  /** The summary's first words, where they are not the name, the input, its shape and the method. */
  headline?(summary: Summary<Own>): string;
  /** Whether `describe` is all that is printed. */
  bare?: boolean;
  /** What stands before a component's number in tables and figures, where that is not "component ". */
  componentPrefix?(summary: Summary<Own>): string | undefined;
}

export function defineJob<
  Name extends string,
  Table extends OptionTable,
  Own extends Outcome,
  Arrays extends ArrayTable,
>(job: Job<Name, Table, Own, Arrays>): Job<Name, Table, Own, Arrays> {
  return job;
}

export function requireK({ k }: { k?: number }): number {
  if (k === undefined) throw new InputError('Say how many components to compute, as in -k 10.');
  return k;
}
