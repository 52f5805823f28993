/** Ranks that share one process. Messages are copied, as on a wire. */
import type { Tuning } from './channel.ts';
import { Communicator } from './communicator.ts';
import { PeerLostError } from './errors.ts';
import { Inbox } from './inbox.ts';
import type { Transport } from './transport.ts';

function connectedTransports(size: number): Transport[] {
  const ranks = Array.from({ length: size }, (_, rank) => rank);
  const inboxes = ranks.map(() => ranks.map(() => new Inbox())); // by receiver, then sender
  return ranks.map((rank) => ({
    rank,
    size,
    send: async (to, tag, data, stamp) => inboxes[to][rank].deliver(tag, stamp, data),
    receive: (from, tag, into) => inboxes[rank][from].receive(tag, into),
    async close(cause = new PeerLostError(rank, `rank ${rank} has closed or exited`)) {
      for (const peer of ranks) {
        inboxes[peer][rank].fail(cause);
        inboxes[rank][peer].fail(cause);
      }
    },
  }));
}

/** A world of one rank. */
export function soloWorld(): Communicator {
  return new Communicator(connectedTransports(1)[0]);
}

/** Runs `program` on `size` ranks and returns their results by rank, or rejects with the first error. */
export async function runInMemory<T>(
  size: number,
  program: (comm: Communicator) => T | Promise<T>,
  tuning?: Tuning,
): Promise<T[]> {
  const errors: unknown[] = [];
  const results = await Promise.all(
    connectedTransports(size).map(async (transport) => {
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
