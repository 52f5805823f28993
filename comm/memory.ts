/** Ranks that share one process. Messages are copied, as on a wire. */
import type { Tuning } from './channel.ts';
import { Communicator } from './communicator.ts';
import { PeerLostError } from './errors.ts';
import { Hosts } from './hosts.ts';
import { Inbox } from './inbox.ts';
import type { Transport } from './transport.ts';

/** `names` has the host that each rank is taken to run on. */
export function connectedTransports(names: ArrayLike<string | number>): Transport[] {
  const hosts = new Hosts(names);
  const { size } = hosts;
  /** Each rank's inboxes by sender. A pair of ranks gets its two when it first needs either. */
  const inboxes = Array.from({ length: size }, () => new Map<number, Inbox>());
  const closures: (PeerLostError | undefined)[] = Array(size).fill(undefined);

  function inbox(receiver: number, sender: number): Inbox {
    if (!inboxes[receiver].has(sender)) {
      inboxes[receiver].set(sender, new Inbox());
      inboxes[sender].set(receiver, new Inbox());
      const cause = closures[receiver] ?? closures[sender];
      if (cause) sever(receiver, sender, cause);
    }
    return inboxes[receiver].get(sender) as Inbox;
  }

  function sever(rank: number, peer: number, cause: PeerLostError): void {
    inbox(peer, rank).fail(cause);
    inbox(rank, peer).fail(cause);
  }

  return inboxes.map((own, rank) => ({
    rank,
    size,
    hosts,
    send: async (to, tag, data, stamp) => inbox(to, rank).deliver(tag, stamp, data),
    receive: (from, tag, into) => inbox(rank, from).receive(tag, into),
    async close(cause = new PeerLostError(rank, `rank ${rank} has closed or exited`)) {
      closures[rank] ??= cause;
      for (const peer of own.keys()) sever(rank, peer, cause);
    },
  }));
}

/** A world of one rank. */
export function soloWorld(): Communicator {
  return new Communicator(connectedTransports([0])[0]);
}

/**
 * Runs `program` on so many ranks, or on one for each name of a host.
 * Returns their results by rank, or rejects with the first error.
 */
export async function runInMemory<T>(
  ranks: number | ArrayLike<string | number>,
  program: (comm: Communicator) => T | Promise<T>,
  tuning?: Tuning,
): Promise<T[]> {
  const errors: unknown[] = [];
  const results = await Promise.all(
    connectedTransports(typeof ranks === 'number' ? new Int32Array(ranks) : ranks).map(async (transport) => {
      const comm = new Communicator(transport, tuning);
      try {
        return await program(comm);
      } catch (error) {
        errors.push(error);
      } finally {
        await comm.close();
      }
    }),
  );
  if (errors.length > 0) throw errors.find((error) => !(error instanceof PeerLostError)) ?? errors[0];
  return results as T[];
}
