/** Finds the job that this process belongs to. */
import { cpus } from 'node:os';
import { Communicator } from './communicator.ts';
import { InputError } from './errors.ts';
import { launchedWorld } from './launcher-link.ts';
import { soloWorld } from './memory.ts';
import { type SchedulerJob, schedulerJob } from './scheduler.ts';

/** Apart from `transport`, these matter only under mpirun, mpiexec and srun. `rankwise run` has flags for them. */
export interface InitOptions {
  /** `mpi` uses the site's libmpi. The default is RANKWISE_TRANSPORT, else `tcp`. */
  transport?: 'tcp' | 'mpi';
  /** An interface's name, an address or a subnet. The default is RANKWISE_INTERFACE, else whatever is reachable. */
  interface?: string;
  /** The first and the last port to listen on. The default is RANKWISE_PORT_RANGE, such as `50000-50100`, else any. */
  portRange?: readonly [number, number];
  /** Seconds for all ranks to turn up, and later for another host to answer. */
  timeout?: number;
}

const DEFAULT_TIMEOUT = 120;

/** On the global object, because a program may load two copies of this package and can join only once. */
const WORLD = Symbol.for('rankwise.world');
const holder = globalThis as { [WORLD]?: Promise<Communicator> };

/** All the ranks under `rankwise run`, mpirun, mpiexec or srun; alone, a world of one. Every call gives the same. */
export function init(options: InitOptions = {}): Promise<Communicator> {
  holder[WORLD] ??= join(options);
  return holder[WORLD];
}

async function join(options: InitOptions): Promise<Communicator> {
  const transport = options.transport ?? (process.env.RANKWISE_TRANSPORT || 'tcp');
  if (transport !== 'tcp' && transport !== 'mpi') {
    throw new InputError(`There is no transport "${transport}". Choose tcp or mpi.`);
  }
  const launched = launchedWorld();
  if (launched && transport === 'mpi' && (await launched).size > 1) {
    throw new InputError('The mpi transport needs ranks that mpirun, mpiexec or srun started. Use one, or choose tcp.');
  }
  if (launched) return launched;
  const job = schedulerJob();
  if (!job || job.size === 1) return soloWorld();
  const oversubscribed = job.localSize > cpus().length;
  return transport === 'mpi' ? joinOverMpi(job, oversubscribed) : joinOverTcp(job, oversubscribed, options);
}

async function joinOverMpi(job: SchedulerJob, oversubscribed: boolean): Promise<Communicator> {
  const [{ startMpi }, { MpiTransport }] = await Promise.all([
    import('./mpi/library.ts'),
    import('./mpi/transport.ts'),
  ]);
  return new Communicator(new MpiTransport(await startMpi(job), oversubscribed));
}

async function joinOverTcp(job: SchedulerJob, oversubscribed: boolean, options: InitOptions): Promise<Communicator> {
  const { joinScheduledWorld } = await import('./rendezvous/join.ts');
  return joinScheduledWorld(job, {
    interface: options.interface ?? process.env.RANKWISE_INTERFACE,
    portRange: options.portRange ?? portRangeOf(process.env.RANKWISE_PORT_RANGE),
    timeout: options.timeout ?? DEFAULT_TIMEOUT,
    oversubscribed,
  });
}

function portRangeOf(text: string | undefined): [number, number] | undefined {
  if (!text) return undefined;
  const [first, last] = /^(\d+)-(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (first >= 1 && first <= last && last <= 65535) return [first, last];
  throw new InputError(`RANKWISE_PORT_RANGE is "${text}". Give two ports, such as 50000-50100.`);
}
