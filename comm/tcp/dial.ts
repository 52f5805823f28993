/** Finds a peer among its host's addresses. They are tried with a short stagger, and the first to prove itself wins. */

import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, messageOf } from '../../base/errors.ts';
import { PeerLostError } from '../errors.ts';
import { delayOf } from '../silence.ts';
import { type Address, candidates } from './address.ts';
import { awaitWelcome, challenge, type Identity } from './handshake.ts';

export interface Call {
  readonly self: Identity;
  readonly peer: number;
  readonly addresses: Address[];
  /** Seconds for the peer's kernel to answer. The peer itself may take any time, because it may be computing. */
  readonly timeout: number;
  readonly signal: AbortSignal;
}

const STAGGER_MS = 100;

/** A callee hangs up on a caller that falls silent, as one that is computing does, so a hang-up is not final. */
const MAX_HANG_UPS = 3;

const REFUSED = 'connection refused';

interface Found {
  readonly socket: Socket;
  readonly ownProof: Buffer;
}

export async function dial(call: Call): Promise<Socket> {
  for (;;) {
    const { socket, ownProof } = await find(call);
    const hangUp = (): unknown => socket.destroy();
    call.signal.addEventListener('abort', hangUp);
    try {
      await awaitWelcome(socket, ownProof);
      return socket;
    } catch {
      socket.destroy(); // If the peer is gone, the next call is refused.
    } finally {
      call.signal.removeEventListener('abort', hangUp);
    }
  }
}

async function find(call: Call): Promise<Found> {
  call.signal.throwIfAborted();
  const ips = candidates(call.addresses[call.peer], call.addresses[call.self.rank]);
  const sockets = new Set<Socket>();
  const search = new AbortController();
  function stop(): void {
    search.abort();
    for (const socket of sockets) socket.destroy();
  }
  call.signal.addEventListener('abort', stop);
  try {
    let turn: Promise<unknown> = Promise.resolve();
    const attempts = ips.map((ip, index) => {
      const attempt = turn.then(() => probe(call, ip, sockets, search.signal));
      const next = (): Promise<unknown> => Promise.race([attempt.then(forever), sleep(STAGGER_MS, 0, { ref: false })]);
      if (index + 1 < ips.length) turn = turn.then(next).catch(() => {});
      return attempt;
    });
    const found = await Promise.any(attempts);
    sockets.delete(found.socket);
    return found;
  } catch (error) {
    throw unreachable(call, ips, (error as AggregateError).errors);
  } finally {
    call.signal.removeEventListener('abort', stop);
    stop();
  }
}

function forever(): Promise<never> {
  return new Promise(() => {});
}

async function probe(call: Call, ip: string, sockets: Set<Socket>, signal: AbortSignal): Promise<Found> {
  for (let hangUps = 1; ; hangUps++) {
    signal.throwIfAborted();
    const socket = open(ip, call.addresses[call.peer].port, call.timeout);
    sockets.add(socket);
    try {
      const ownProof = await challenge(socket, call.self, call.peer);
      if (ownProof) return { socket, ownProof };
    } catch (error) {
      const isHangUp = [undefined, 'ECONNRESET', 'EPIPE'].includes(codeOf(error));
      if (isHangUp && hangUps < MAX_HANG_UPS) continue;
      throw error;
    }
    throw new Error('something else answers there');
  }
}

function open(host: string, port: number, timeout: number): Socket {
  const socket = connect({ host, port, noDelay: true }).on('error', () => {});
  function giveUp(): void {
    const silence = Object.assign(new Error(`no answer in ${timeout} s`), { code: 'ETIMEDOUT' });
    if (socket.connecting) socket.destroy(silence);
  }
  // After a long computation timers fire before sockets are looked at, so the verdict waits for one more turn.
  setTimeout(() => setImmediate(giveUp), delayOf(timeout)).unref();
  return socket;
}

/** A refusal means that the peer no longer listens. Anything else is a fault of the network, and a first cause. */
function unreachable({ self, peer, addresses }: Call, ips: string[], errors: unknown[]): Error {
  const { host, port } = addresses[peer];
  const own = addresses[self.rank];
  const reasons = errors.map((error) => (codeOf(error) === 'ECONNREFUSED' ? REFUSED : messageOf(error)));
  const tried = ips.map((ip, index) => `${ip} port ${port}: ${reasons[index]}`).join('; ');
  const isLocal = ips.every((ip) => own.ips.includes(ip)) && host === own.host;
  if (reasons.some((reason, index) => reason === REFUSED && (isLocal || !own.ips.includes(ips[index])))) {
    const doubt = isLocal ? '' : `, or a firewall rejects it (${tried})`;
    return new PeerLostError(peer, `rank ${peer} on ${host} has closed or exited${doubt}`);
  }
  return new Error(
    `Rank ${self.rank} on ${own.host} cannot reach rank ${peer} on ${host} (${tried}). ` +
      'Choose a network with --interface, or ports that the firewall allows with --port-range.',
  );
}
