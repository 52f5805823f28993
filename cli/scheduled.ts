/** The command as one of the ranks that mpirun, mpiexec or srun started. However many fail, one says why. */
import { once } from 'node:events';
import { restartWithinAddressSpace } from '../base/address-space.ts';
import { codeOf, InputError, messageOf } from '../base/errors.ts';
import type { Communicator } from '../comm/communicator.ts';
import type { InitOptions } from '../comm/init.ts';
import { type SchedulerJob, schedulerJob } from '../comm/scheduler.ts';
import { flagOf } from '../jobs/options/declare.ts';
import type { CommonOptions } from '../jobs/options/shared.ts';
import type { Invocation } from './command.ts';
import { clearProgress, say } from './terminal.ts';

const LAUNCHER_OPTIONS = [
  'hostfile',
  'host',
  'mapBy',
  'oversubscribe',
  'env',
  'wdir',
  'ssh',
  'node',
  'maxRestarts',
  'dryRun',
];

/** Ranks that only have an error to share do not wait long for each other. */
const LAST_MEETING: InitOptions = { transport: 'tcp', interface: '', portRange: '', timeout: 15 };

function report(error: unknown): void {
  clearProgress();
  if (codeOf(error) === 'EPIPE') return;
  say('error', process.env.RANKWISE_TRACE && error instanceof Error ? `${error.stack}` : messageOf(error));
}

function exit(error: unknown): never {
  process.exit(process.exitCode ?? (error instanceof InputError ? 2 : 1));
}

async function together(
  job: SchedulerJob,
  options: InitOptions,
  work: (comm: Communicator) => Promise<void>,
): Promise<void> {
  const [{ connect }, { runToFirstCause }, { NATIVE_TUNING }] = await Promise.all([
    import('../comm/init.ts'),
    import('../comm/first-cause.ts'),
    import('../runtime/world.ts'),
  ]);
  const failure = await runToFirstCause(await connect(job, options), work, report, NATIVE_TUNING);
  if (failure) exit(failure.error);
}

/** The first flag that asks for other ranks than the scheduler's. */
function launcherFlag(options: CommonOptions, { size }: SchedulerJob): string | undefined {
  if ((options.ranks ?? size) !== size) return `-n ${options.ranks}`;
  const given = Object.entries(options).find(([name, value]) => value && LAUNCHER_OPTIONS.includes(name));
  return given && flagOf(given[0]);
}

/** Gives `work` the scheduler's ranks, or nothing where it is to launch its own, as a lone task may be told to. */
export async function onScheduledRanks(
  { options, signal }: Invocation<CommonOptions>,
  work: (comm?: Communicator) => Promise<void>,
): Promise<void> {
  const job = schedulerJob();
  const flag = job && launcherFlag(options, job);
  if (!job || (flag && job.size === 1)) return work();
  if (flag) {
    return endWith(
      new InputError(`${job.starter} has already started ${job.size} ranks. Leave out ${flag}, or ${job.starter}.`),
    );
  }
  await restartWithinAddressSpace();
  if (job.size === 1) return work((await import('../comm/memory.ts')).soloWorld());
  const stopped = (): Promise<void> => once(signal, 'abort').then(() => signal.throwIfAborted());
  await together(job, options, (comm) => Promise.race([work(comm), stopped()])).catch(endWith);
}

/** Ends the command. Every rank of a scheduler's job meets the same bad usage, so they meet to report it once. */
export async function endWith(error: unknown): Promise<never> {
  const job = schedulerJob();
  if (job && job.size > 1 && error instanceof InputError) {
    await together(job, LAST_MEETING, () => Promise.reject(error)).catch(() => {});
  }
  report(error);
  exit(error);
}
