import { hostname } from 'node:os';
import { Communicator } from './communicator.ts';
import { Hosts } from './hosts.ts';
import type { Transport } from './transport.ts';

/** For a transport that has no table of addresses: its ranks tell each other where they run. All call it together. */
export async function learnHosts<T extends Transport>(transport: T, own: string = hostname()): Promise<T> {
  const comm = new Communicator(transport);
  const names = await comm.gather(own);
  return Object.assign(transport, { hosts: new Hosts(await comm.broadcast(names && new Hosts(names).groupOf)) });
}
