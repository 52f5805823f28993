/** How a rank that our own launcher started joins its job. */

import { localFiles, type Storage } from '../../base/storage.ts';
import type { Tuning } from '../channel.ts';
import { Communicator } from '../communicator.ts';
import { addressesIn } from '../tcp/address-table.ts';
import { TcpTransport } from '../tcp/transport.ts';
import { ask, failWith, hasLauncher, receive, send } from './link.ts';
import type { Welcome } from './protocol.ts';

export interface TaskContext<T> {
  comm: Communicator;
  task: T;
  storage: Storage;
  /** Reaches the launcher's `onMessage` at once, even from a long synchronous computation. */
  post(message: unknown): void;
}

async function join(
  { size, secret, listen, timeout, oversubscribed }: Welcome,
  tuning?: Tuning,
): Promise<Communicator> {
  const transport = await TcpTransport.open({
    rank: Number(process.env.RANKWISE_RANK),
    size,
    secret,
    listen,
    timeout,
    oversubscribed,
    exchange: async (address) => addressesIn(ask({ type: 'address', address })),
  });
  return new Communicator(transport, tuning);
}

/** All the job's ranks, or undefined where our launcher did not start this process. A process can join only once. */
export function launchedWorld(tuning?: Tuning): Promise<Communicator> | undefined {
  return hasLauncher() ? join(receive<Welcome>(), tuning) : undefined;
}

/** The whole life of a rank that was launched with a task: it joins, runs `work`, reports any error, and exits. */
export async function serveTask<T>(work: (context: TaskContext<T>) => Promise<void>, tuning?: Tuning): Promise<never> {
  if (!hasLauncher()) throw new Error('This program is one rank of a job. Start it through the rankwise command.');
  process.on('uncaughtException', (error) => failWith(error));
  try {
    const welcome = receive<Welcome>();
    const { task, shared } = welcome;
    const storage = shared ? (await import('./relayed-storage.ts')).relayedStorage(shared, ask) : localFiles;
    const comm = await join(welcome, tuning);
    await work({ comm, task: task as T, storage, post: (value) => send({ type: 'post', value }) });
    await comm.close();
  } catch (error) {
    failWith(error);
  }
  process.exit(0);
}
