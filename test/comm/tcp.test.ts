import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { freemem } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readBytes } from '../../base/streams.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { FrameReader, frameHeader } from '../../comm/frames.ts';
import { Inbox } from '../../comm/inbox.ts';
import { type Address, candidates, type ListenOptions, listen } from '../../comm/tcp/address.ts';
import { challenge } from '../../comm/tcp/handshake.ts';
import { Link } from '../../comm/tcp/link.ts';
import { conform, moveLongArrays } from './conformance.ts';
import { runOverTcp } from './worlds.ts';

// The other test files poll through libc, where koffi loads.
vi.mock('../../base/libc.ts', async (original) => ({ ...(await original()), loadLibc: async () => undefined }));

const sumOfOnes = (comm: Communicator): Promise<number> => comm.allreduce(1);

function testServer(onConnection?: (socket: Socket) => void): Server {
  const server = createServer((socket) => onConnection?.(socket.on('error', () => {})));
  onTestFinished(() => void server.close());
  return server;
}

const call = ({ port }: Address): Socket => connect(port, '127.0.0.1').on('error', () => {});
const closed = (socket: Socket): Promise<unknown> => new Promise((resolve) => socket.resume().on('close', resolve));

test('the collectives conform without koffi', () =>
  runOverTcp(3, (comm) => conform(comm).then(() => moveLongArrays(comm))));

test('strays are dropped and the job goes on', async () => {
  const sums = await runOverTcp(2, async (comm, addresses) => {
    const own = addresses[comm.rank];
    const silent = closed(call(own));
    const garbage = call(own).end('GET / HTTP/1.1\r\n\r\n');
    const huge = call(own);
    huge.write(Buffer.concat([frameHeader(0, 0, 2 ** 52), randomBytes(100)]));
    const otherJob = call(own);
    expect(await challenge(otherJob, { rank: 1 - comm.rank, secret: 'wrong' }, comm.rank)).toBeUndefined();
    otherJob.write(Buffer.concat([Uint8Array.of(1 - comm.rank, 0, 0, 0), randomBytes(32)]));
    await expect(readBytes(otherJob, 1)).rejects.toThrow();
    await Promise.all([garbage, huge].map(closed));
    const sum = await comm.allreduce(1);
    await comm.close();
    await silent;
    return sum;
  });
  expect(sums).toEqual([2, 2]);
});

test('a silent stray is dropped while the job lasts', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  await runOverTcp(1, async (_, [own]) => {
    const stray = call(own);
    stray.write(randomBytes(16));
    await readBytes(stray, 48);
    vi.advanceTimersByTime(10_000);
    await closed(stray);
    expect(stray.bytesRead).toBe(48);
  });
});

test('a rank does not pass for another of its job', () =>
  runOverTcp(2, async (comm, addresses) => {
    const socket = call(addresses[comm.rank]);
    expect(await challenge(socket, { rank: 5, secret: 'secret' }, 1 - comm.rank)).toBeUndefined();
    socket.destroy();
  }));

test('connections open only where a collective needs them', async () => {
  const attach = vi.spyOn(Link.prototype, 'attach');
  onTestFinished(() => attach.mockRestore());
  await runOverTcp(16, async () => {});
  expect(attach).toHaveBeenCalledTimes(0);
  await runOverTcp(16, async (comm) => comm.gather(await comm.broadcast(await comm.allreduce(1))));
  expect(attach).toHaveBeenCalledTimes(16 * Math.log2(16));
});

test.runIf(process.platform === 'linux')('wrong addresses are passed over', async () => {
  const impostors: Record<string, (socket: Socket) => void> = {
    '127.0.0.2': (socket) => socket.resume(),
    '127.0.0.3': (socket) => socket.end(randomBytes(100)),
    '127.0.0.4': (socket) => socket.destroy(),
  };
  async function addDecoys(address: Address): Promise<Address> {
    for (const [ip, behave] of Object.entries(impostors)) {
      await once(testServer(behave).listen(address.port, ip), 'listening');
    }
    return { ...address, ips: [...Object.keys(impostors), '127.0.1.1', ...address.ips] };
  }
  expect(await runOverTcp(3, sumOfOnes, { rewrite: (all) => Promise.all(all.map(addDecoys)) })).toEqual([3, 3, 3]);
});

test('a peer that holds its event loop for longer than the time-out is left alone', async () => {
  const program = async (comm: Communicator): Promise<number> => {
    const summing = comm.allreduce(1);
    for (let stage = 0; stage < 5; stage++) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      await nextTurn();
    }
    return summing;
  };
  expect(await runOverTcp(2, program, { timeout: 0.01 })).toEqual([2, 2]);
});

test('an address that both hosts have is tried last', () => {
  const host = (ip: string): Address => ({ host: ip, ips: ['172.17.0.1', ip], port: 1 });
  expect(candidates(host('10.0.0.2'), host('10.0.0.1'))).toEqual(['10.0.0.2', '172.17.0.1']);
});

test('a rank that cannot be reached is a first cause, with the remedy', async () => {
  const impostor = testServer((socket) => socket.end(randomBytes(100)));
  const { port } = await listen(impostor, { loopbackOnly: true });
  const running = runOverTcp(2, sumOfOnes, { rewrite: (all) => all.map((address) => ({ ...address, port })) });
  await expect(running).rejects.toThrow(/cannot reach rank \d on .*something else answers there.*--interface/);
});

test.each<ListenOptions>([
  { loopbackOnly: true },
  { loopbackOnly: false, interface: '127.0.0.1' },
  { loopbackOnly: false, interface: 'absent0, 127.0.0.0/8' },
])('%o listens on that address alone', async (options) => {
  const server = testServer();
  expect((await listen(server, options)).ips).toEqual(['127.0.0.1']);
  expect((server.address() as AddressInfo).address).toBe('127.0.0.1');
});

test('a missing interface or a full port range is explained', async () => {
  const absent = listen(testServer(), { loopbackOnly: false, interface: 'absent0' });
  await expect(absent).rejects.toThrow(/no network interface "absent0".*127\.0\.0\.1\/8/);
  const { port } = await listen(testServer(), { loopbackOnly: true });
  await expect(listen(testServer(), { loopbackOnly: true, portRange: [port, port] })).rejects.toThrow(/--port-range/);
  const next = await listen(testServer(), { loopbackOnly: true, portRange: [port, Math.min(port + 50, 65535)] });
  expect(next.port).toBeGreaterThan(port);
});

test('frames survive any cut of the stream, whenever their receives are posted', () => {
  const payloads = fc.array(fc.uint8Array({ maxLength: 60 }), { maxLength: 5 });
  const property = fc.asyncProperty(payloads, fc.integer({ min: 1, max: 70 }), fc.nat(200), async (sent, step, cut) => {
    const stream = Buffer.concat(sent.flatMap((payload) => [frameHeader(4, 0, payload.length), payload]));
    const inbox = new Inbox();
    const reader = new FrameReader(inbox);
    reader.consume(stream.subarray(0, cut));
    const targets = sent.map((payload) => new Uint8Array(payload.length));
    const receiving = Promise.all(targets.map((target) => inbox.receive(4, target)));
    for (let start = cut; start < stream.length; start += step) reader.consume(stream.subarray(start, start + step));
    await receiving;
    expect(targets).toEqual(sent);
  });
  return fc.assert(property, { seed: 1 });
});

const hasRoom = freemem() > 3 * 2 ** 30 || process.env.RANKWISE_REQUIRE_ALL === '1';

test.runIf(hasRoom)('a message larger than 2 GiB arrives exactly', async () => {
  const length = 2 ** 28 + 1001;
  const marks = [0, 2 ** 27 - 1, 2 ** 27, 2 ** 28 - 1, 2 ** 28, length - 1];
  const [, received] = await runOverTcp(2, (comm) => {
    const values = new Float64Array(length);
    if (comm.rank === 0) for (const index of marks) values[index] = index + 0.5;
    return comm.broadcast(values);
  });
  expect(marks.map((index) => received[index])).toEqual(marks.map((index) => index + 0.5));
});
