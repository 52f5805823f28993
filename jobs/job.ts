/** What a job is, and what it is given on each rank. */
import type { Checkpoint } from '../algorithms/checkpoint.ts';
import { InputError } from '../comm/errors.ts';
import type { Storage } from '../comm/storage.ts';
import type { Inputs } from '../formats/inputs.ts';
import type { ResultSink } from '../formats/result-sink.ts';
import type { RankContext } from '../matrix/distributed.ts';
import type { PhaseSeconds } from '../matrix/meter.ts';
import type { DensePanel } from '../matrix/panel.ts';
import type { Random } from '../matrix/random.ts';
import type { CheckpointPlan } from './checkpoint/rank-checkpoint.ts';
import type { OptionTable, Values } from './option.ts';
import type { CommonOptions } from './options.ts';

/** Where a rank's time goes, in the order of result.json. */
export const PHASES = ['read', 'compute', 'communicate', 'wait', 'solve', 'write'] as const;

/** What every job reports of its own work. */
export interface Outcome {
  method: string;
  shape: [number, number];
  k: number;
  converged: boolean;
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

/** Everything that the ranks are told. It is plain data, and its paths are absolute. */
export interface Task {
  job: string;
  options: CommonOptions;
  inputs: Inputs;
  /** What the options of kind `file` name. */
  files: Record<string, Inputs>;
  /** The result folder of an earlier job, for a job that takes one. */
  model?: string;
  /** Where to write, if anywhere. */
  folder?: string;
  /** Absent where nothing could continue from one. */
  checkpoint?: CheckpointPlan;
  memory: { limit: number; ceiling: number };
  progress: boolean;
}

export interface JobContext extends RankContext {
  task: Task;
  storage: Storage;
  /** The input itself, where a library call gave a matrix and the ranks run in its process. */
  matrix?: DensePanel;
  /** Absent when the arrays are not wanted, so that the work of making them can be skipped. */
  sink?: ResultSink;
  /** The options that every solver takes. */
  solver: { random: Random; checkpoint: Checkpoint; warn(message: string): void };
  /** Tells the user how the input or an option was understood. */
  notice(message: string): void;
}

export interface Job<Table extends OptionTable = OptionTable, Own extends Outcome = Outcome> {
  name: string;
  about: string;
  /** What it takes after its name, where that is not one or more input files. With MODEL, a result folder comes first. */
  operands?: string;
  examples: [command: string, purpose: string][];
  options: Table;
  /** The shared options that it honours, under the headings of its help. */
  shared: Record<string, OptionTable>;
  /** Refuses options that do not go together, before any rank is started. */
  check?(options: Values<Table> & CommonOptions): void;
  /** Runs on every rank. */
  run(context: JobContext, options: Values<Table> & CommonOptions): Promise<Own>;
}

export function defineJob<Table extends OptionTable, Own extends Outcome>(job: Job<Table, Own>): Job<Table, Own> {
  return job;
}

export function takesModel({ operands }: Job): boolean {
  return operands?.startsWith('MODEL') ?? false;
}

/** Every file of data that the ranks will open. */
export function inputPaths({ inputs, files }: Task): string[] {
  return [inputs, ...Object.values(files)].flatMap(({ paths }) => paths);
}

export function requireK({ k }: { k?: number }): number {
  if (k === undefined) throw new InputError('Say how many components to compute, as in -k 10.');
  return k;
}
