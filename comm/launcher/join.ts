/** How a rank that our own launcher started joins its job. */

import { localFiles, type Storage } from '../../base/storage.ts';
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

let welcome: Welcome | undefined;
let world: Promise<Communicator> | undefined;

function welcomed(): Welcome {
  welcome ??= receive<Welcome>();
  return welcome;
}

function join(): Promise<Communicator> {
  const { size, secret, listen, timeout, oversubscribed } = welcomed();
  world ??= TcpTransport.open({
    rank: Number(process.env.RANKWISE_RANK),
    size,
    secret,
    listen,
    timeout,
    oversubscribed,
    exchange: async (address) => addressesIn(ask({ type: 'address', address })),
  }).then((transport) => new Communicator(transport));
  return world;
}

/** All the job's ranks, or undefined where our launcher did not start this process. */
export function launchedWorld(): Promise<Communicator> | undefined {
  return hasLauncher() ? join() : undefined;
}

/** The whole life of a rank that was launched with a task: it joins, runs `work`, reports any error, and exits. */
export async function serveTask<T>(work: (context: TaskContext<T>) => Promise<void>): Promise<never> {
  if (!hasLauncher()) throw new Error('This program is one rank of a job. Start it through the rankwise command.');
  process.on('uncaughtException', (error) => failWith(error));
  try {
    const { task, shared } = welcomed();
    const storage = shared ? (await import('./relayed-storage.ts')).relayedStorage(shared, ask) : localFiles;
    const comm = await join();
    await work({ comm, task: task as T, storage, post: (value) => send({ type: 'post', value }) });
    await comm.close();
  } catch (error) {
    failWith(error);
  }
  process.exit(0);
}
