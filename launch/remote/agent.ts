/**
 * The launcher's stand-in on a remote host. It is bundled alone and sent at each login, so it needs nothing there but
 * Node. It runs the host's ranks, and ends them when the launcher hangs up, dies or is cut off.
 */
import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import { messageOf } from '../../base/errors.ts';
import { usableCores } from '../../base/system.ts';
import { frame, frameReader } from '../../comm/launcher/protocol.ts';
import { beatOf, watchSilence } from '../../comm/silence.ts';
import type { RankEvent } from '../host.ts';
import { RankGroup } from '../rank-group.ts';
import { locate, unpack } from './cache.ts';
import { canWriteBeside, digest, identify } from './file-identity.ts';
import { withoutPulses } from './pacemaker.ts';
import type { Order, Report, Services } from './protocol.ts';

/** Seconds for which the launcher may be silent before there are ranks, since its pacemaker starts only with them. */
const IDLE_PATIENCE = 600;

let group: RankGroup | undefined;
let heard = false;
let stopWatching = (): void => {};
let strip = (chunk: Buffer): Buffer[] => [chunk];
/** Output is held back while the launcher's reader, or the connection to the launcher, is behind. */
const behind = { reader: false, connection: false };

function throttle(change: Partial<typeof behind>): void {
  Object.assign(behind, change);
  group?.throttle(behind.reader || behind.connection);
}

function send(report: Report): void {
  if (!process.stdout.write(frame(report)) && !behind.connection) throttle({ connection: true });
}

function watchLauncher(timeout: number, patience = timeout): void {
  const look = (): string[] => {
    const alive = heard;
    heard = false;
    send({ type: 'beat' });
    return alive ? [] : ['launcher'];
  };
  // The margin lets the launcher, which waits for one time-out, be the first to say what happened.
  const pace = { timeout: patience + 2 * beatOf(timeout), beat: beatOf(timeout) };
  stopWatching();
  stopWatching = watchSilence(pace, look, () => void end(false));
}

const services: Services = {
  introduce(timeout: number, pulse: Uint8Array) {
    strip = withoutPulses(pulse);
    watchLauncher(timeout, Math.max(timeout, IDLE_PATIENCE));
    return { machine: hostname(), cores: usableCores() };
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
    watchLauncher(order.welcome.timeout);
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
  for (const part of strip(chunk)) readOrders(part);
});
process.stdin.on('end', () => end(true)).on('error', () => end(false));
process.stdout.on('drain', () => throttle({ connection: false })).on('error', () => end(false));
