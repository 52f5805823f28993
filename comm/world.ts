import { Communicator } from './communicator.ts';
import { type TcpOptions, TcpTransport } from './tcp/transport.ts';

export type { Address, ListenOptions } from './tcp/address.ts';
export type WorldOptions = TcpOptions;

/** Listens, trades addresses with the other ranks, and returns. Connections open later, where they are needed. */
export async function joinWorld(options: WorldOptions): Promise<Communicator> {
  return new Communicator(await TcpTransport.open(options));
}
