/** What is done once, where the job was asked for, before the ranks begin: and undone again however the job ends. */

import { mkdirSync, realpathSync, statSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../comm/errors.ts';
import { localFiles } from '../comm/storage.ts';
import { type Inputs, resolveInputs } from '../formats/inputs.ts';
import { ResultFolder } from '../formats/result-folder.ts';
import { ResultReader } from '../formats/result-reader.ts';
import { writeNpy } from '../formats/result-sink.ts';
import { removeAtDeath } from '../launch/reaper.ts';
import type { DensePanel } from '../matrix/panel.ts';
import { Recovery, type RecoverySettings } from './checkpoint/recovery.ts';
import { inputPaths, type Job, type Task } from './job.ts';
import { CHECKPOINT, type CommonOptions, OUTPUT, PLACEMENT } from './options.ts';
import { TemporaryFolder } from './temporary-folder.ts';

export interface Request {
  job: Job;
  /** Files and patterns, or a matrix in memory. */
  input: string[] | DensePanel;
  model?: string;
  options: CommonOptions;
}

/** The options that ranks are not told. */
const OWN_OPTIONS = { ...PLACEMENT, ...OUTPUT, ...CHECKPOINT };

/** However little `--memory` is, a method may hold this much beside it. */
const LEAST_CEILING = 128 * 2 ** 20;

/** By default, data may fill a quarter of a rank's share of the machine. Scratch files do well enough beyond that. */
function memoryOf({ memory }: CommonOptions, ranks: number): Task['memory'] {
  if (typeof memory === 'number') return { limit: memory, ceiling: Math.max(memory, LEAST_CEILING) };
  const share = Math.min(totalmem(), process.constrainedMemory() || Infinity) / Math.min(ranks, availableParallelism());
  return { limit: Math.min(share / 4, 2 ** 30), ceiling: Math.max(share, LEAST_CEILING) };
}

export class Preparation {
  result?: ResultFolder;
  recovery?: Recovery;
  readonly scratch = new TemporaryFolder({ reaped: true });
  /** Calls off the removal of the unfinished result, which waits for this process's death. */
  private reprieve?: () => void;

  constructor(
    private readonly request: Request,
    private readonly say: RecoverySettings['say'],
  ) {}

  /** `ranksFor` gives the number of ranks for an input of that size. With `spool`, a matrix in memory becomes a file. */
  async task(
    ranksFor: (bytes: number) => number,
    { spool, progress }: { spool: boolean; progress: boolean },
  ): Promise<Task> {
    const { job, model, options } = this.request;
    this.prepareResult();
    if (model !== undefined) new ResultReader(model); // Refuses a folder that is no result.
    const inputs = await this.inputs(spool);
    const files: Task['files'] = {};
    for (const [name, value] of Object.entries(options)) {
      const option = job.options[name];
      if (option?.kind === 'file' && !option.inline?.(value)) {
        files[name] = await resolveInputs([String(value)], () => this.scratch.path);
      }
    }
    const task: Task = {
      job: job.name,
      options: Object.fromEntries(Object.entries(options).filter(([name]) => !(name in OWN_OPTIONS))),
      inputs,
      files,
      model: model && resolve(model),
      folder: this.result?.staging,
      memory: memoryOf(options, ranksFor(inputs.bytes)),
      progress,
    };
    this.result?.spare([...inputPaths(task), ...(model ? [realpathSync(model)] : [])]);
    this.recovery = this.recoveryOf(task, spool);
    return { ...task, checkpoint: this.recovery?.plan };
  }

  /** Makes ready for new ranks, and points the task to the latest checkpoint. */
  restart(task: Task): void {
    this.recovery?.checkInputs();
    this.result?.empty();
    task.checkpoint = this.recovery?.plan;
  }

  close(): void {
    this.recovery?.close();
    this.result?.discard();
    this.scratch.remove();
    this.reprieve?.();
  }

  private prepareResult(): void {
    const { out, force = false, resume } = this.request.options;
    if (out === undefined) {
      if (resume) throw new InputError('--resume needs the -o of the interrupted job: its checkpoint is beside that.');
      return;
    }
    this.result = new ResultFolder(out, force);
    this.reprieve = removeAtDeath(this.result.staging);
    if (resume) this.result.removeAbandoned();
  }

  /** A checkpoint is kept beside the result. Without one, it is of use only to a restart. */
  private recoveryOf(task: Task, spooled: boolean): Recovery | undefined {
    const { input, options } = this.request;
    if (options.out === undefined && !options.maxRestarts) return undefined;
    const drafts = this.result?.staging ?? join(this.scratch.path, 'drafts');
    mkdirSync(drafts, { recursive: true });
    return new Recovery(task, {
      path: `${this.result?.path ?? join(this.scratch.path, 'job')}.checkpoint`,
      lasting: options.out !== undefined,
      drafts,
      resume: options.resume,
      interval: options.checkpointInterval,
      isCopy: (path) => this.scratch.holds(path),
      matrix: spooled || Array.isArray(input) ? undefined : input,
      say: this.say,
    });
  }

  private async inputs(spool: boolean): Promise<Inputs> {
    const { input, model } = this.request;
    if (Array.isArray(input)) {
      if (input.length === 0 && model) return { name: model, files: [], paths: [], bytes: 0 };
      return resolveInputs(input, () => this.scratch.path);
    }
    const [name, size] = ['the matrix', input.values.byteLength];
    if (!spool) return { name, files: [], paths: [], bytes: size };
    const path = join(this.scratch.path, 'matrix.npy');
    writeNpy(localFiles, path, [input.rows, input.cols], input.values);
    return { name, files: [{ name, path, size: statSync(path).size }], paths: [path], bytes: size };
  }
}
