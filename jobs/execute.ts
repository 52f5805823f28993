/** One rank's part of a job. */
import { existsSync, readFileSync } from 'node:fs';
import { noCheckpoint } from '../algorithms/checkpoint.ts';
import type { Communicator } from '../comm/communicator.ts';
import type { Storage } from '../comm/storage.ts';
import { RESULT_FORMAT } from '../formats/result-reader.ts';
import { FolderSink, type ResultSink } from '../formats/result-sink.ts';
import { sum } from '../matrix/dense.ts';
import { kernelName, prepareKernels } from '../matrix/kernels/index.ts';
import { Meter, type PhaseSeconds } from '../matrix/meter.ts';
import type { DensePanel } from '../matrix/panel.ts';
import { Random } from '../matrix/random.ts';
import { MemoryBudget } from '../matrix/scratch.ts';
import { type Draft, RankCheckpoint } from './checkpoint/rank-checkpoint.ts';
import { type Job, type JobContext, PHASES, type Summary, type Task } from './job.ts';
import { DEFAULT_SEED } from './options.ts';
import { JOBS } from './registry.ts';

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
  matrix?: DensePanel;
  /** For a task that has no folder. */
  sink?: ResultSink;
}

const PROGRESS_INTERVAL_MS = 100;

/**
 * Without the files that were kept mapped, whose pages are the system's to reclaim. On Linux, `maxRSS` starts from that of
 * the parent process, and the high-water mark does not.
 */
function peakMemory({ mapped }: MemoryBudget): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  const peak = 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
  return Math.max(peak - mapped, process.memoryUsage.rss());
}

function throttled(post: Rank['post']): Meter['onProgress'] {
  let last = performance.now();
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

/** Returns the same summary on every rank, with the times for launch and total still to be filled in. */
export async function execute(task: Task, rank: Rank): Promise<Summary> {
  const { comm, storage, matrix } = rank;
  const post = comm.rank === 0 ? rank.post : () => {};
  const said = { notice: [] as string[], warning: [] as string[] };
  const saying = (type: keyof typeof said) => (message: string) => {
    said[type].push(message);
    post({ type, message });
  };
  const slow = (await comm.allgather((await prepareKernels()) ?? '')).find(Boolean);
  post({ type: 'started' });
  if (slow) saying('warning')(slow);

  const seed = task.options.seed ?? DEFAULT_SEED;
  const bytesBefore = comm.bytesSent;
  const meter = new Meter(comm, task.progress ? throttled(post) : undefined);
  const { limit, ceiling } = task.memory;
  const budget = new MemoryBudget(limit, ceiling, task.options.memory === undefined ? ceiling : 0);
  const resources = { comm, meter, budget };
  const sink = task.folder ? new FolderSink(resources, storage, task.folder) : rank.sink;
  const [notice, warn] = [saying('notice'), saying('warning')];
  const submit = (draft: Draft): void => post({ type: 'checkpoint', draft });
  const checkpoint = task.checkpoint
    ? new RankCheckpoint(task.checkpoint, { comm, storage, meter, submit, notice, warn })
    : noCheckpoint;
  const solver = { random: Random.seeded(seed), checkpoint, warn };
  const context: JobContext = { ...resources, task, storage, matrix, sink, solver, notice };

  const job = JOBS.find(({ name }) => name === task.job) as Job;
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
