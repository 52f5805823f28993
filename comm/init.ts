/** Finds the job that this process belongs to. */
import { cpus } from 'node:os';
import { InputError } from '../base/errors.ts';
import { coresInQuota } from '../base/system.ts';
import type { Tuning } from './channel.ts';
import { Communicator } from './communicator.ts';
import { watchOwnProcess } from './frozen-watch.ts';
import { launchedWorld } from './launcher/join.ts';
import { learnHosts } from './learn-hosts.ts';
import { soloWorld } from './memory.ts';
import { type SchedulerJob, schedulerJob } from './scheduler.ts';
import { parsePortRange } from './tcp/address.ts';
import type { Transport } from './transport.ts';

/** Apart from `transport`, these matter only under mpirun, mpiexec and srun. `rankwise run` has flags for them. */
export interface InitOptions {
  /** `mpi` uses the site's libmpi. The default is RANKWISE_TRANSPORT, else `tcp`. */
  transport?: 'tcp' | 'mpi';
  /** An interface's name, an address or a subnet. The default is RANKWISE_INTERFACE, else whatever is reachable. */
  interface?: string;
  /** The ports to listen on, as in `40000-40100`. The default is RANKWISE_PORT_RANGE, else any. */
  portRange?: string;
  /** Seconds for all ranks to turn up, and later for a frozen rank to go on or another host to answer. */
  timeout?: number;
}

/** A scheduler may take long to start every rank. One that is frozen gets as long as under our launcher. */
const DEFAULT_TIMEOUT = 120;
const DEFAULT_FROZEN_TIMEOUT = 30;

/** On the global object, because a program may load two copies of this package and can join only once. */
const WORLD = Symbol.for('rankwise.world');
const holder = globalThis as { [WORLD]?: Promise<Communicator> };

/** The first call joins, and later ones give the same communicator. */
export function joinWorld(options: InitOptions, tuning?: Tuning): Promise<Communicator> {
  holder[WORLD] ??= join(options, tuning);
  return holder[WORLD];
}

async function join(options: InitOptions, tuning?: Tuning): Promise<Communicator> {
  const isMpi = wantsMpi(options);
  const launched = launchedWorld(tuning);
  if (launched && isMpi && (await launched).size > 1) {
    throw new InputError('The mpi transport needs ranks that mpirun, mpiexec or srun started. Use one, or choose tcp.');
  }
  if (launched) return launched;
  const job = schedulerJob();
  return job && job.size > 1 ? new Communicator(await connect(job, options), tuning) : soloWorld();
}

function wantsMpi({ transport }: InitOptions): boolean {
  const name = transport ?? (process.env.RANKWISE_TRANSPORT || 'tcp');
  if (name === 'tcp' || name === 'mpi') return name === 'mpi';
  throw new InputError(`There is no transport "${name}". Choose tcp or mpi.`);
}

/** The transport between the ranks that mpirun, mpiexec or srun started. */
export async function connect(job: SchedulerJob, options: InitOptions): Promise<Transport> {
  const oversubscribed = job.localSize > Math.min(cpus().length, coresInQuota());
  const [isMpi, timeout] = [wantsMpi(options), options.timeout ?? DEFAULT_TIMEOUT];
  const watch = watchOwnProcess(job, options.timeout ?? DEFAULT_FROZEN_TIMEOUT, isMpi ? timeout : undefined);
  if (isMpi) {
    const [{ startMpi }, { MpiTransport }] = await Promise.all([
      import('./mpi/library.ts'),
      import('./mpi/transport.ts'),
    ]);
    const transport = new MpiTransport(await startMpi(job).finally(watch.joined), oversubscribed);
    process.on('exit', (status) => transport.finalize(status));
    return learnHosts(transport);
  }
  const { joinScheduledJob } = await import('./rendezvous/join.ts');
  const portRange = options.portRange ?? process.env.RANKWISE_PORT_RANGE;
  return joinScheduledJob(job, {
    interface: options.interface ?? process.env.RANKWISE_INTERFACE,
    portRange: portRange ? parsePortRange(portRange) : undefined,
    timeout,
    oversubscribed,
  });
}
