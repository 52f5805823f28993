/** Runs a job from start to finish: on ranks that are launched for it, or on ranks that exist already. */
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Communicator } from '../comm/communicator.ts';
import { InputError } from '../comm/errors.ts';
import { installRoot } from '../comm/install.ts';
import { interruptibleWorld, soloWorld } from '../comm/memory.ts';
import { localFiles } from '../comm/storage.ts';
import { ResultFolder } from '../formats/result-folder.ts';
import { ResultReader } from '../formats/result-reader.ts';
import { MemorySink } from '../formats/result-sink.ts';
import { launch } from '../launch/launch.ts';
import { prepareKernels } from '../matrix/kernels/index.ts';
import { execute, type JobEvent } from './execute.ts';
import { Extras } from './extras/extras.ts';
import { fromRoot } from './from-root.ts';
import { inputPaths, type Summary, type Task } from './job.ts';
import { pick } from './option.ts';
import { type CommonOptions, PLACEMENT } from './options.ts';
import { Preparation, type Request } from './preparation.ts';
import { isTiny } from './tiny.ts';

export interface Hooks {
  /** Ranks that all make this same call. */
  comm?: Communicator;
  signal?: AbortSignal;
  /** When the job was asked for, on the clock of `performance.now`. */
  startedAt?: number;
  progress?: boolean;
  /** Whether this process has nothing else to do, so that it may be a tiny job's one rank. */
  ownsProcess?: boolean;
  onEvent(event: JobEvent): void;
  /** Reads the arrays, which without `out` are gone when the job returns. Without either, they are never made. */
  collect?(arrays: ResultReader | MemorySink): void;
}

/** An input earns one more rank for each of these, because starting a rank costs as long as working through one. */
const BYTES_PER_RANK = 8 * 2 ** 20;

function onHosts({ host, hostfile }: CommonOptions): boolean {
  return host !== undefined || hostfile !== undefined;
}

function localRanks({ ranks }: CommonOptions, bytes: number): number {
  return ranks ?? Math.max(1, Math.min(availableParallelism(), Math.ceil(bytes / BYTES_PER_RANK)));
}

/** Keeps the two times that no rank can know. */
class Stopwatch {
  private launch = 0;
  private readonly start: number;

  constructor(private readonly hooks: Hooks) {
    this.start = hooks.startedAt ?? performance.now();
  }

  readonly onEvent = (event: JobEvent): void => {
    if (event.type === 'started') this.launch ||= this.elapsed();
    this.hooks.onEvent(event);
  };

  stamp(summary: Summary): Summary {
    return { ...summary, seconds: { ...summary.seconds, launch: this.launch, total: this.elapsed() } };
  }

  private elapsed(): number {
    return (performance.now() - this.start) / 1000;
  }
}

async function finish(summary: Summary, preparation: Preparation, watch: Stopwatch, extras: Extras): Promise<Summary> {
  const { result, recovery } = preparation;
  if (!result) return watch.stamp(summary);
  await extras.addTo(result, watch.stamp(summary));
  const committed = result.commit(watch.stamp(summary));
  recovery?.succeed();
  return committed;
}

async function launchRanks(
  task: Task,
  options: CommonOptions,
  preparation: Preparation,
  { signal, onEvent }: Pick<Hooks, 'signal' | 'onEvent'>,
): Promise<Summary> {
  let summary: Summary | undefined;
  await launch({
    script: join(installRoot, 'dist', 'rank.js'),
    placement: {
      ...pick(PLACEMENT, options),
      ranks: onHosts(options) ? options.ranks : localRanks(options, task.inputs.bytes),
    },
    task,
    files: {
      read: [...inputPaths(task), task.model ?? [], preparation.recovery?.path ?? []].flat(),
      write: task.folder ?? task.checkpoint?.drafts,
    },
    signal,
    onNotice: (message) => onEvent({ type: 'warning', message }),
    onRestart: () => preparation.restart(task),
    onMessage(_, message) {
      const event = message as JobEvent | { type: 'done'; summary: Summary };
      if (event.type === 'done') summary = event.summary;
      else onEvent(event);
    },
  });
  if (!summary) throw new Error('The ranks ended without a result.');
  return summary;
}

async function runOnNewRanks(request: Request, preparation: Preparation, hooks: Hooks): Promise<Summary> {
  const { options } = request;
  const { signal } = hooks;
  if (options.transport === 'mpi') {
    throw new InputError(
      '--transport mpi needs ranks that MPI started. Put mpirun, mpiexec or srun before the command.',
    );
  }
  const watch = new Stopwatch(hooks);
  await prepareKernels();
  if (options.out === undefined && hooks.collect) {
    preparation.result = new ResultFolder(join(preparation.scratch.path, 'result'), false);
  }
  const task = await preparation.task((bytes) => localRanks(options, bytes), {
    spool: true,
    progress: hooks.progress ?? false,
  });
  const extras = new Extras(options, hooks);
  const onEvent = (event: JobEvent): void => {
    watch.onEvent(event);
    if (event.type === 'started') extras.preload();
  };
  const summary =
    hooks.ownsProcess && (await isTiny(task, options))
      ? await execute(task, { comm: interruptibleWorld(signal), storage: localFiles, post: watch.onEvent })
      : await launchRanks(task, options, preparation, { signal, onEvent });
  const finished = await finish(summary, preparation, watch, extras);
  if (preparation.result) hooks.collect?.(new ResultReader(preparation.result.path));
  return finished;
}

async function runInPlace(
  request: Request,
  preparation: Preparation,
  hooks: Hooks,
  comm: Communicator,
): Promise<Summary> {
  const watch = new Stopwatch(hooks);
  const task = await fromRoot(comm, () =>
    preparation.task(() => comm.size, { spool: false, progress: hooks.progress ?? false }),
  );
  const sink = !task.folder && hooks.collect ? new MemorySink() : undefined;
  const matrix = Array.isArray(request.input) ? undefined : request.input;
  const summary = await execute(task, { comm, storage: localFiles, post: watch.onEvent, matrix, sink });
  const { finished, folder } = await fromRoot(comm, async () => ({
    finished: await finish(summary, preparation, watch, new Extras(request.options, hooks)),
    folder: preparation.result?.path,
  }));
  hooks.collect?.(sink ?? new ResultReader(folder as string));
  return finished;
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

export async function runJob(request: Request, given: Hooks): Promise<Summary> {
  const { job, input, options } = request;
  job.check?.(options);
  if (options.csv && options.out === undefined) {
    throw new InputError('--csv writes into the result folder. Name one with -o.');
  }
  const small = !Array.isArray(input) && !onHosts(options) && localRanks(options, input.values.byteLength) === 1;
  const comm = given.comm ?? (small ? soloWorld() : undefined);
  const onEvent = withoutRepeats(given.onEvent);
  const preparation = new Preparation(request, (type, message) => onEvent({ type, message }));
  const hooks: Hooks = {
    ...given,
    onEvent: (event) => (event.type === 'checkpoint' ? preparation.recovery?.keep(event.draft) : onEvent(event)),
  };
  const close = (): void => preparation.close();
  process.once('exit', close);
  try {
    return await (comm ? runInPlace(request, preparation, hooks, comm) : runOnNewRanks(request, preparation, hooks));
  } finally {
    process.off('exit', close);
    close();
  }
}
