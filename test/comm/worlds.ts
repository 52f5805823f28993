import type { Tuning } from '../../comm/channel.ts';
import { Communicator } from '../../comm/communicator.ts';
import type { Address } from '../../comm/tcp/address.ts';
import { type TcpOptions, TcpTransport } from '../../comm/tcp/transport.ts';

interface Setup extends Partial<TcpOptions> {
  tuning?: Tuning;
  /** Changes the addresses before the ranks see them. */
  rewrite?(addresses: Address[]): Address[] | Promise<Address[]>;
}

/** Ranks in this process that talk over loopback. */
export async function tcpTransports(size: number, { rewrite = (addresses) => addresses, ...options }: Setup = {}) {
  const reports: ((address: Address) => void)[] = [];
  const reported = Array.from({ length: size }, () => new Promise<Address>((resolve) => reports.push(resolve)));
  const addresses = Promise.all(reported).then(rewrite);
  const defaults = { secret: 'secret', listen: { loopbackOnly: true }, timeout: 60, oversubscribed: true };
  const opening = reports.map((report, rank) => {
    const exchange = (own: Address): Promise<Address[]> => {
      report(own);
      return addresses;
    };
    return TcpTransport.open({ ...defaults, ...options, rank, size, exchange });
  });
  return { transports: await Promise.all(opening), addresses: await addresses };
}

/** Like `runInMemory`. */
export async function runOverTcp<T>(
  size: number,
  program: (comm: Communicator, addresses: Address[]) => Promise<T>,
  setup: Setup = {},
): Promise<T[]> {
  const { transports, addresses } = await tcpTransports(size, setup);
  const comms = transports.map((transport) => new Communicator(transport, setup.tuning));
  return Promise.all(comms.map((comm) => program(comm, addresses).finally(() => comm.close())));
}
