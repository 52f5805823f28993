/**
 * The launcher's stand-in on a remote host. It is bundled alone and sent at each login, so it needs nothing there but
 * Node. It runs the host's ranks, and ends them when the launcher hangs up, dies or is cut off.
 */
import { statSync } from 'node:fs';
import { availableParallelism, hostname } from 'node:os';
import { messageOf } from '../../base/errors.ts';
import { frame, frameReader } from '../../comm/launcher/protocol.ts';
import { beatOf, watchSilence } from '../../comm/silence.ts';
import { establishedConnections } from '../../comm/tcp/cut-links.ts';
import type { RankEvent } from '../host.ts';
import { RankGroup } from '../rank-group.ts';
import { locate, unpack } from './cache.ts';
import { canWriteBeside, digest, identify } from './file-identity.ts';
import type { Order, Report, Services } from './protocol.ts';

let group: RankGroup | undefined;
let heard = false;
/** Output is held back while the launcher's reader, or the connection to the launcher, is behind. */
const behind = { reader: false, connection: false };

function throttle(change: Partial<typeof behind>): void {
  Object.assign(behind, change);
  group?.throttle(behind.reader || behind.connection);
}

function send(report: Report): void {
  if (!process.stdout.write(frame(report)) && !behind.connection) throttle({ connection: true });
}

/**
 * Whether the launcher's machine has acknowledged all that sshd sent it. Its kernel does so even while the launcher
 * is suspended or busy, and not when the link is cut. Only Linux tells.
 */
function isAcknowledged(): boolean {
  const [, theirs, , ours] = process.env.SSH_CONNECTION?.split(' ') ?? [];
  return establishedConnections().some(
    ({ localPort, remotePort, outstanding }) => localPort === +ours && remotePort === +theirs && outstanding === 0,
  );
}

function watchLauncher(timeout: number): void {
  const look = (): string[] => {
    const alive = heard || isAcknowledged();
    heard = false;
    send({ type: 'beat' });
    return alive ? [] : ['launcher'];
  };
  // The margin lets the launcher, which waits for one time-out, be the first to say what happened.
  watchSilence({ timeout: timeout + 2 * beatOf(timeout) }, look, () => void end(false));
}

const services: Services = {
  introduce(timeout: number) {
    watchLauncher(timeout);
    return { machine: hostname(), cores: availableParallelism() };
  },
  isFolder: (path: string) => identify(path) !== undefined && statSync(path).isDirectory(),
  identify: (paths: string[]) => paths.map(identify),
  feed: (chunk?: Uint8Array) =>
    new Promise<void>((resolve) => (chunk ? group?.input?.write(chunk, () => resolve()) : group?.input?.end(resolve))),
  locate,
  unpack,
  digest,
  canWriteBeside,
};

async function answer(name: keyof Services, args: unknown[]): Promise<void> {
  try {
    send({ type: 'answer', value: await Reflect.apply(services[name], undefined, args) });
  } catch (error) {
    send({ type: 'answer', error: messageOf(error) });
  }
}

function obey(order: Order): void {
  if (order.type === 'call') void answer(order.name, order.args);
  else if (order.type === 'reply') group?.reply(order.ranks, order.reply);
  else if (order.type === 'throttle') throttle({ reader: order.held });
  else if (order.type === 'start') {
    const report = (event: RankEvent): void => send({ type: 'event', event });
    group = new RankGroup({ program: order.program, install: order.install, stdin: 'pipe', report });
    group.start(order.ranks, order.welcome);
  }
}

async function end(flush: boolean): Promise<void> {
  await group?.stop();
  if (flush) await new Promise((flushed) => process.stdout.write('', flushed));
  process.exit(0);
}

const readOrders = frameReader(obey);
process.stdin.on('data', (chunk: Buffer) => {
  heard = true;
  readOrders(chunk);
});
process.stdin.on('end', () => end(true)).on('error', () => end(false));
process.stdout.on('drain', () => throttle({ connection: false })).on('error', () => end(false));
