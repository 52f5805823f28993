/** Runs a job from start to finish: on ranks that are launched for it, or on ranks that exist already. */
import { join } from 'node:path';
import { withCleanUp } from '../base/at-exit.ts';
import { InputError } from '../base/errors.ts';
import { installRoot } from '../base/install.ts';
import { MemoryFolder } from '../base/memory-folder.ts';
import { throwWithMemoryRemedy } from '../base/out-of-memory.ts';
import { localFiles, type Storage } from '../base/storage.ts';
import { usableCores } from '../base/system.ts';
import type { Communicator } from '../comm/communicator.ts';
import { soloWorld } from '../comm/memory.ts';
import { ResultReader } from '../formats/result-reader.ts';
import type { SavedResult, Summary } from '../jobs/job.ts';
import { pick } from '../jobs/options/declare.ts';
import { type CommonOptions, PLACEMENT } from '../jobs/options/shared.ts';
import { prepareKernels } from '../kernels/index.ts';
import { launch } from '../launch/launch.ts';
import { onRoot } from '../matrix/on-root.ts';
import { preloadReport } from './draw-report.ts';
import { execute, type JobEvent } from './execute.ts';
import { addExtras } from './extras.ts';
import { holdResult } from './held-result.ts';
import { matrixOf, type Request } from './request.ts';
import { JobSetup } from './setup.ts';
import { inputPaths, type Task } from './task.ts';
import { isSmallMatrix, isTiny } from './tiny.ts';

export interface Hooks {
  /** Ranks that all make this same call. */
  comm?: Communicator;
  signal?: AbortSignal;
  /** When the job was asked for, on the clock of `performance.now`. */
  startedAt?: number;
  progress?: boolean;
  /** Whether this process has nothing else to do, so that it may be kept busy. */
  ownsProcess?: boolean;
  onEvent(event: JobEvent): void;
  /** Takes the result, which is the caller's to keep. Without this or `out`, its arrays are never made. */
  collect?(result: SavedResult): void;
}

/** An input earns one more rank for each of these, because starting a rank costs as long as working through one. */
const BYTES_PER_RANK = 8 * 2 ** 20;

function onHosts({ host, hostfile }: CommonOptions): boolean {
  return host !== undefined || hostfile !== undefined;
}

function localRanks({ ranks }: CommonOptions, bytes: number): number {
  return ranks ?? (bytes > BYTES_PER_RANK ? Math.min(usableCores(), Math.ceil(bytes / BYTES_PER_RANK)) : 1);
}

/** Ranks that are restarted say everything again. */
function withoutRepeats(onEvent: Hooks['onEvent']): Hooks['onEvent'] {
  const said = new Set<string>();
  return (event) => {
    if ('message' in event) {
      if (said.has(event.message)) return;
      said.add(event.message);
    }
    onEvent(event);
  };
}

class Run {
  private readonly setup: JobSetup;
  private readonly tell: Hooks['onEvent'];
  private readonly reporting: boolean;
  /** The two times that no rank can know are kept here. */
  private readonly start: number;
  private launchSeconds = 0;

  constructor(
    private readonly request: Request,
    private readonly hooks: Hooks,
  ) {
    this.start = hooks.startedAt ?? performance.now();
    this.tell = withoutRepeats(hooks.onEvent);
    this.setup = new JobSetup(request, (type, message) => this.tell({ type, message }));
    this.reporting = request.options.out !== undefined && request.options.report !== false;
  }

  close(): void {
    this.setup.close();
  }

  async run(): Promise<Summary> {
    const { comm, signal } = this.hooks;
    try {
      return await (comm ? this.onGivenRanks(comm) : this.onOwnRanks());
    } catch (error) {
      // An input that changes under a reader can cause any error.
      if (!signal?.aborted) this.setup.checkInputs();
      throw error;
    }
  }

  /** The root makes the task for all. */
  private async onGivenRanks(given: Communicator): Promise<Summary> {
    const { setup, hooks } = this;
    const comm = hooks.ownsProcess ? given : given.interruptible(hooks.signal);
    if (comm.size > 1) {
      const { job, input, model, options } = this.request;
      const operands = [typeof model === 'string' ? model : [], Array.isArray(input) ? input : []].flat();
      const { requireSameCommand } = await import('./guards/same-command.ts');
      await requireSameCommand(comm, { name: job.name, operands, options, table: job.options });
    }
    const task = await onRoot(comm, async () =>
      setup.withCheckpoints(await setup.task(hooks.progress ?? false, hooks.signal), true),
    );
    return this.inThisProcess(task, comm);
  }

  private async onOwnRanks(): Promise<Summary> {
    const { request, setup, hooks } = this;
    const { options } = request;
    hooks.signal?.throwIfAborted();
    if (options.transport === 'mpi' && !isSmallMatrix(request)) {
      throw new InputError(
        '--transport mpi needs ranks that MPI started. Put mpirun, mpiexec or srun before the command.',
      );
    }
    await prepareKernels(() =>
      hooks.onEvent({ type: 'notice', message: 'Compiling the kernels for this system, once.' }),
    );
    const task = await setup.task(hooks.progress ?? false, hooks.signal);
    if (await isTiny(request, task, hooks.ownsProcess)) {
      return this.inThisProcess(setup.withCheckpoints(task, true), soloWorld().interruptible(hooks.signal));
    }
    const spooled = await setup.spooled(task, hooks.collect !== undefined, hooks.signal);
    const summary = await this.finish(await this.launch(setup.withCheckpoints(spooled, isSmallMatrix(request))));
    if (setup.result) hooks.collect?.(await holdResult(setup.result.path, { whole: options.out === undefined }));
    return summary;
  }

  private async inThisProcess(task: Task, comm: Communicator): Promise<Summary> {
    const { request, setup, hooks } = this;
    const memory = !task.folder && hooks.collect ? new MemoryFolder() : undefined;
    const model = typeof request.model === 'object' ? request.model : undefined;
    const rank = { comm, post: this.onEvent, seen: setup.inputs, matrix: matrixOf(request), model, memory };
    const work = (storage: Storage): Promise<Summary> => execute(task, { ...rank, storage });
    const unfinished =
      task.folder && comm.size > 1
        ? await (await import('./guards/result-writes.ts')).writingTogether(comm, task.folder, work)
        : await work(localFiles);
    const { summary, folder } = await onRoot(comm, async () => ({
      summary: await this.finish(unfinished),
      folder: setup.result?.path,
    }));
    if (memory) hooks.collect?.(new ResultReader('the model', memory, { ...summary, files: memory.names }));
    else if (folder) hooks.collect?.(await holdResult(folder));
    return summary;
  }

  private async launch(task: Task): Promise<Summary> {
    const { setup, onEvent } = this;
    const { options } = this.request;
    let summary: Summary | undefined;
    await launch({
      script: join(installRoot, 'dist', 'rank.js'),
      placement: {
        ...pick(PLACEMENT, options),
        ranks: onHosts(options) ? options.ranks : localRanks(options, task.inputs.bytes),
      },
      task,
      files: {
        read: [...inputPaths(task), task.model?.folder ?? task.model?.name ?? [], setup.recovery?.path ?? []].flat(),
        write: task.folder ?? task.checkpoint?.drafts,
      },
      signal: this.hooks.signal,
      onNotice: (message) => onEvent({ type: 'warning', message }),
      onRestart: () => setup.restart(task),
      onMessage(_, message) {
        const event = message as JobEvent | { type: 'done'; summary: Summary };
        if (event.type === 'done') summary = event.summary;
        else onEvent(event);
      },
    });
    if (!summary) throw new Error('The ranks ended without a result.');
    return summary;
  }

  private readonly onEvent = (event: JobEvent): void => {
    if (event.type === 'started') {
      this.launchSeconds ||= this.elapsed();
      if (this.reporting && this.hooks.ownsProcess) preloadReport();
    }
    if (event.type === 'checkpoint') this.setup.recovery?.keep(event.draft);
    else this.tell(event);
  };

  private async finish(summary: Summary): Promise<Summary> {
    const { result, recovery } = this.setup;
    const { job, options } = this.request;
    const { signal, ownsProcess } = this.hooks;
    const warn = (message: string): void => this.tell({ type: 'warning', message });
    const extras = { csv: options.csv, netcdf: options.netcdf, report: this.reporting, signal, ownsProcess, warn };
    if (result) await addExtras(result, job, this.timed(summary), extras);
    this.setup.checkInputs();
    if (!result) return this.timed(summary);
    const committed = result.commit(this.timed(summary));
    recovery?.succeed();
    return committed;
  }

  private timed(summary: Summary): Summary {
    return { ...summary, seconds: { ...summary.seconds, launch: this.launchSeconds, total: this.elapsed() } };
  }

  private elapsed(): number {
    return (performance.now() - this.start) / 1000;
  }
}

export async function runJob(request: Request, hooks: Hooks): Promise<Summary> {
  const { job, options } = request;
  job.check?.(options);
  const extra = (['csv', 'netcdf'] as const).find((name) => options[name]);
  if (extra && options.out === undefined) {
    throw new InputError(`--${extra} writes into the result folder. Name one with -o.`);
  }
  const run = new Run(request, hooks);
  try {
    return await withCleanUp(
      () => run.close(),
      () => run.run(),
    );
  } catch (error) {
    // Ranks that share a communicator learn of an abort as of a call that they did not make together.
    if (!hooks.ownsProcess) hooks.signal?.throwIfAborted();
    throwWithMemoryRemedy(error);
  }
}
