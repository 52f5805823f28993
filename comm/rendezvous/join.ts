/**
 * Forms one TCP job of the ranks that mpirun, mpiexec or srun started.
 * Rank 0 draws the secret and posts it on a board, with the address of a registry where the ranks trade their own.
 */

import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { abridged, InputError, messageOf } from '../../base/errors.ts';
import type { SchedulerJob } from '../scheduler.ts';
import { delayOf } from '../silence.ts';
import type { ListenOptions } from '../tcp/address.ts';
import { type Exchange, TcpTransport } from '../tcp/transport.ts';
import type { Board } from './board.ts';
import { folderBoard } from './folder.ts';
import { pmiBoard } from './pmi.ts';
import { pmixBoard } from './pmix.ts';
import { enrol, Registry, type Ticket } from './registry.ts';

export interface JoinOptions extends Omit<ListenOptions, 'loopbackOnly'> {
  /** Seconds for all ranks to turn up, and later for another host to answer. */
  readonly timeout: number;
  readonly oversubscribed: boolean;
}

interface Meeting {
  readonly job: SchedulerJob;
  readonly board: Board;
  readonly listen: ListenOptions;
  readonly timeout: number;
  readonly signal: AbortSignal;
}

/** PMI takes values of up to 1024 characters, with no spaces. */
const MAX_TICKET_IPS = 12;
const TICKET_ENCODING = 'base64url';

/** A process manager deals with a rank only once, so a second attempt to join uses the first one's board. */
let chosenBoard: Board | undefined;

/** On one host a folder always works, and costs no library. */
async function chooseBoard(job: SchedulerJob): Promise<Board> {
  if (job.localSize === job.size || process.env.RANKWISE_RENDEZVOUS) return folderBoard(job);
  return pmiBoard() ?? (job.starter === 'mpiexec' ? undefined : await pmixBoard()) ?? folderBoard(job);
}

export async function joinScheduledJob(job: SchedulerJob, options: JoinOptions): Promise<TcpTransport> {
  const { rank, size } = job;
  const { timeout, oversubscribed } = options;
  const listen = { ...options, loopbackOnly: job.localSize === size };
  chosenBoard ??= await chooseBoard(job);
  const board = chosenBoard;
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), delayOf(timeout));
  const meeting = { job, board, listen, timeout, signal: deadline.signal };
  const join: Join = (secret, exchange) =>
    TcpTransport.open({ rank, size, secret, listen, timeout, oversubscribed, exchange });
  try {
    return await (rank === 0 ? host(meeting, join) : attend(meeting, join));
  } finally {
    clearTimeout(timer);
  }
}

type Join = (secret: string, exchange: Exchange) => Promise<TcpTransport>;

function host({ job, board, listen, timeout, signal }: Meeting, join: Join): Promise<TcpTransport> {
  const secret = randomBytes(32).toString('hex');
  return join(secret, async (own) => {
    const registry = new Registry(own, job.size, secret, timeout);
    try {
      const address = await registry.listen(listen);
      const ticket: Ticket = { secret, registry: { ...address, ips: address.ips.slice(0, MAX_TICKET_IPS) } };
      board.post(Buffer.from(JSON.stringify(ticket)).toString(TICKET_ENCODING));
      if (!signal.aborted) await Promise.race([registry.complete(), once(signal, 'abort')]);
      board.close(); // Before anybody goes on, so that a next command in the same job never finds this ticket.
      if (registry.missing.length === 0) return await registry.announce();
      throw new Error(`${nameRanks(registry.missing)} did not join the job within ${timeout} s. ${board.advice}`);
    } finally {
      registry.close();
    }
  });
}

function nameRanks(ranks: number[]): string {
  return `${ranks.length > 1 ? 'Ranks' : 'Rank'} ${abridged(ranks, 8)}`;
}

async function attend({ job: { rank }, board, timeout, signal }: Meeting, join: Join): Promise<TcpTransport> {
  let obstacle = `Rank 0 was not heard from. ${board.advice}`;
  for (let pause = 2; !signal.aborted; pause = Math.min(1.2 * pause, 250)) {
    const text = board.read();
    if (text !== undefined) {
      const ticket: Ticket = JSON.parse(Buffer.from(text, TICKET_ENCODING).toString());
      try {
        const transport = await join(ticket.secret, (own, transport) =>
          enrol(ticket, { transport, own, timeout, signal }),
        );
        board.close();
        return transport;
      } catch (error) {
        if (error instanceof InputError) throw error;
        obstacle = signal.aborted ? 'Other ranks are missing.' : `The last attempt ended with: ${messageOf(error)}`;
      }
    }
    await sleep(pause);
  }
  throw new Error(`Rank ${rank} could not join the job within ${timeout} s. ${obstacle}`);
}
