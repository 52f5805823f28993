/** What is done once, where the job was asked for, before the ranks begin: and undone again however the job ends. */
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { bytesOf, localFiles } from '../comm/storage.ts';
import { type Inputs, resolveInputs } from '../formats/inputs.ts';
import { npyHeader } from '../formats/npy-header.ts';
import { ResultFolder } from '../formats/result-folder.ts';
import { ResultReader } from '../formats/result-reader.ts';
import { writeFile } from '../formats/result-sink.ts';
import type { DensePanel } from '../matrix/panel.ts';
import type { Job, Task } from './job.ts';
import type { CommonOptions } from './options.ts';
import { OUTPUT, PLACEMENT } from './options.ts';

export interface Request {
  job: Job;
  /** Files and patterns, or a matrix in memory. */
  input: string[] | DensePanel;
  model?: string;
  options: CommonOptions;
}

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
  private scratch?: string;

  constructor(private readonly request: Request) {}

  /** A private folder that lasts until `close`. */
  readonly scratchFolder = (): string => {
    this.scratch ??= mkdtempSync(join(tmpdir(), 'rankwise-'));
    return this.scratch;
  };

  /** `ranksFor` gives the number of ranks for an input of that size. With `spool`, a matrix in memory becomes a file. */
  async task(
    ranksFor: (bytes: number) => number,
    { spool, progress }: { spool: boolean; progress: boolean },
  ): Promise<Task> {
    const { job, model, options } = this.request;
    if (options.out !== undefined) this.result = new ResultFolder(options.out, options.force ?? false);
    if (model !== undefined) new ResultReader(model);
    const inputs = await this.inputs(spool);
    const files: Task['files'] = {};
    for (const [name, value] of Object.entries(options)) {
      const option = job.options[name];
      if (option?.kind === 'file' && !option.inline?.(value))
        files[name] = await resolveInputs([String(value)], this.scratchFolder);
    }
    return {
      job: job.name,
      options: Object.fromEntries(Object.entries(options).filter(([name]) => !(name in PLACEMENT || name in OUTPUT))),
      inputs,
      files,
      model: model && resolve(model),
      folder: this.result?.staging,
      memory: memoryOf(options, ranksFor(inputs.bytes)),
      progress,
    };
  }

  close(): void {
    this.result?.discard();
    if (this.scratch) rmSync(this.scratch, { recursive: true, force: true });
  }

  private async inputs(spool: boolean): Promise<Inputs> {
    const { input } = this.request;
    if (Array.isArray(input))
      return input.length > 0 || !this.request.model
        ? resolveInputs(input, this.scratchFolder)
        : { name: '', files: [], paths: [], bytes: 0 };
    const [name, size] = ['the matrix', input.values.byteLength];
    if (!spool) return { name, files: [], paths: [], bytes: size };
    const path = join(this.scratchFolder(), 'matrix.npy');
    const header = npyHeader('<f8', [input.rows, input.cols]);
    writeFile(localFiles, path, [header, bytesOf(input.values)]);
    return { name, files: [{ name, path, size: header.length + size }], paths: [path], bytes: size };
  }
}
