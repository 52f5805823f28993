/** One rank's part of a job. */
import { basename, join } from 'node:path';
import { noCheckpoint } from '../algorithms/checkpoint.ts';
import { DEFAULT_SEED } from '../algorithms/defaults.ts';
import type { MemoryFolder } from '../base/memory-folder.ts';
import type { Storage } from '../base/storage.ts';
import type { Communicator } from '../comm/communicator.ts';
import { soloWorld } from '../comm/memory.ts';
import type { MemoryInput } from '../formats/in-memory.ts';
import { RESULT_FORMAT, ResultReader } from '../formats/result-reader.ts';
import { ResultSink } from '../formats/result-sink.ts';
import { type Job, type JobContext, PHASES, type SavedResult, type Summary } from '../jobs/job.ts';
import { jobNamed } from '../jobs/registry.ts';
import { kernelName, prepareKernels } from '../kernels/index.ts';
import { sum } from '../matrix/dense.ts';
import type { RankContext } from '../matrix/distributed.ts';
import { Meter, type PhaseSeconds } from '../matrix/meter.ts';
import { Random } from '../matrix/random.ts';
import { type Draft, RankCheckpoint } from './checkpoint/rank-checkpoint.ts';
import { InputGuard } from './guards/input-guard.ts';
import { firstProblem } from './guards/refuse-together.ts';
import type { SeenFiles } from './guards/seen-files.ts';
import { budgetOf, peakMemory } from './memory.ts';
import { inputPaths, type Task } from './task.ts';

/** What the root tells whoever started the job. */
export type JobEvent =
  | { type: 'started' }
  | { type: 'progress'; pass: number; fraction: number }
  | { type: 'checkpoint'; draft: Draft }
  | { type: 'notice' | 'warning'; message: string };

export interface Rank {
  comm: Communicator;
  storage: Storage;
  post(event: JobEvent): void;
  /** The files that this process has seen, where no launcher has compared the hosts' files. */
  seen?: SeenFiles;
  /** What a library call gave, where the ranks run in its process. */
  matrix?: MemoryInput;
  model?: SavedResult;
  /** Takes this rank's part of the result, for a task that has no folder. */
  memory?: MemoryFolder;
}

const PROGRESS_INTERVAL_MS = 100;

/** The first news comes at once, so that even a short job gives some. */
export function throttled(post: Rank['post']): Meter['onProgress'] {
  let last = -Infinity;
  return (pass, fraction) => {
    if (performance.now() - last < PROGRESS_INTERVAL_MS) return;
    last = performance.now();
    post({ type: 'progress', pass, fraction });
  };
}

function meanSeconds(ranks: PhaseSeconds[]): PhaseSeconds {
  const means = PHASES.map((phase) => [phase, sum(ranks.map((seconds) => seconds[phase])) / ranks.length]);
  return Object.fromEntries(means);
}

function sinkOf({ folder }: Task, { storage, memory }: Rank, resources: RankContext): ResultSink | undefined {
  if (folder) return new ResultSink(resources, storage, folder);
  return memory && new ResultSink({ ...resources, comm: soloWorld() }, memory, '');
}

function modelOf({ model }: Task, storage: Storage): SavedResult {
  const { name, folder = name } = model as NonNullable<Task['model']>;
  // A copy in a scratch folder goes by the name of its original.
  return new ResultReader(name, { ...storage, open: (path) => storage.open(join(folder, basename(path))) });
}

/** Returns the same summary on every rank, with the times for launch and total still to be filled in. */
export async function execute(task: Task, rank: Rank): Promise<Summary> {
  const { comm, matrix } = rank;
  const post = comm.rank === 0 ? rank.post : () => {};
  const said = { notice: [] as string[], warning: [] as string[] };
  const saying = (type: keyof typeof said) => (message: string) => {
    said[type].push(message);
    post({ type, message });
  };
  const slow = await firstProblem(comm, await prepareKernels());
  const budget = await budgetOf(task.options, comm);
  const guard = new InputGuard(comm, rank.storage, rank.seen);
  const { storage } = guard;
  if (rank.seen) await guard.compareCopies(inputPaths(task));
  post({ type: 'started' });
  if (slow) saying('warning')(slow);

  const seed = task.options.seed ?? DEFAULT_SEED;
  const bytesBefore = comm.bytesSent;
  const meter = new Meter(comm, task.progress ? throttled(post) : undefined);
  const resources = { comm, meter, budget };
  const sink = sinkOf(task, rank, resources);
  const [notice, warn] = [saying('notice'), saying('warning')];
  const submit = (draft: Draft): void => post({ type: 'checkpoint', draft });
  const checkInputs = (): Promise<void> => guard.check();
  const checkpoint = task.checkpoint
    ? new RankCheckpoint(task.checkpoint, { comm, storage: rank.storage, meter, checkInputs, submit, notice, warn })
    : noCheckpoint;
  const solver = { random: Random.seeded(seed), checkpoint, warn };
  let { model } = rank;
  const openModel = (): SavedResult => (model ??= modelOf(task, storage));
  const context: JobContext = { ...resources, task, storage, matrix, openModel, sink, solver, notice };

  const job = jobNamed(task.job) as Job;
  const outcome = await job.run(context, task.options).finally(() => sink?.close());
  if (!outcome.converged) {
    solver.warn(
      `The ${outcome.method} method reached its iteration limit before it converged. Raise --max-iter, or loosen --tol.`,
    );
  }

  const ranks = await comm.allgather({
    seconds: meter.seconds,
    bytes: comm.bytesSent - bytesBefore,
    memory: peakMemory(budget),
  });
  await checkInputs();
  const rankSeconds = ranks.map(({ seconds }) => seconds);
  return {
    format: RESULT_FORMAT,
    command: task.job,
    input: task.inputs.name,
    options: task.options,
    ...outcome,
    ranks: comm.size,
    kernel: kernelName,
    seed,
    passes: meter.passes,
    bytesSent: sum(ranks.map(({ bytes }) => bytes)),
    peakMemory: Math.max(...ranks.map(({ memory }) => memory)),
    seconds: { launch: 0, ...meanSeconds(rankSeconds), total: 0 },
    rankSeconds,
    notices: said.notice,
    warnings: said.warning,
  };
}
