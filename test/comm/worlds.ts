import type { Tuning } from '../../comm/channel.ts';
import { Communicator } from '../../comm/communicator.ts';
import { TcpTransport } from '../../comm/tcp/transport.ts';
import type { Address, WorldOptions } from '../../comm/world.ts';

/** Small enough that short test arrays take the paths of long ones. */
export const TINY_SEGMENTS: Tuning = { shortBytes: 64, segmentBytes: 1000 };

interface Setup extends Partial<WorldOptions> {
  tuning?: Tuning;
  /** Changes the addresses before the ranks see them. */
  rewrite?(addresses: Address[]): Address[] | Promise<Address[]>;
}

/** Like `runInMemory`, but the ranks in this process talk over loopback. */
export async function runOverTcp<T>(
  size: number,
  program: (comm: Communicator, addresses: Address[]) => Promise<T>,
  { tuning, rewrite = (addresses) => addresses, ...options }: Setup = {},
): Promise<T[]> {
  const reports: ((address: Address) => void)[] = [];
  const reported = Array.from({ length: size }, () => new Promise<Address>((resolve) => reports.push(resolve)));
  const addresses = Promise.all(reported).then(rewrite);
  return Promise.all(
    reports.map(async (report, rank) => {
      const exchange = (own: Address): Promise<Address[]> => {
        report(own);
        return addresses;
      };
      const defaults = { secret: 'secret', listen: { loopbackOnly: true }, timeout: 60, oversubscribed: true };
      const comm = new Communicator(await TcpTransport.open({ ...defaults, ...options, rank, size, exchange }), tuning);
      try {
        return await program(comm, await addresses);
      } finally {
        await comm.close();
      }
    }),
  );
}
