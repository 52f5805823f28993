import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { runInMemory, soloWorld } from '../../comm/memory.ts';
import { NATIVE_TUNING } from '../../runtime/world.ts';
import { conform, conformance, moveLongArrays, TINY_SEGMENTS } from './conformance.ts';
import { runOverTcp } from './worlds.ts';

const SIZES = [1, 2, 3, 4, 5, 6, 7, 8, 9];

/** Each letter is the host of one rank. */
const PLACEMENTS = ['aab', 'abb', 'abab', 'aaaaab', 'abcabca', 'abbbcddeb', 'aaabbbbbbcc', 'abcdefgbbgaabbbbbb'];

describe('conformance', () => {
  test.each(Object.entries(conformance))('%s, in memory on 1 to 9 ranks', async (_, check) => {
    for (const size of SIZES) await runInMemory(size, check, TINY_SEGMENTS);
  });

  test.each(PLACEMENTS)('in memory on the hosts %s', (hosts) => runInMemory(hosts, conform, TINY_SEGMENTS));

  test('over TCP on uneven hosts', () => {
    const rewrite = (all) => all.map((address, rank) => ({ ...address, host: 'abbcbab'[rank] }));
    return runOverTcp(7, conform, { tuning: TINY_SEGMENTS, rewrite });
  });

  test.each(SIZES)('over TCP on %i ranks', (size) => runOverTcp(size, conform, { tuning: TINY_SEGMENTS }));

  test('over TCP, with messages larger than a frame', () => runOverTcp(5, moveLongArrays));
});

test('allreduce and broadcast are exact for any length, placement and segment size', () => {
  const setups = fc.record({
    hosts: fc.array(fc.nat(5), { minLength: 1, maxLength: 17, size: 'max' }),
    length: fc.nat(400),
    shortBytes: fc.nat(2000),
    segmentBytes: fc.integer({ min: 8, max: 500 }),
  });
  const property = fc.asyncProperty(setups, async ({ hosts, length, ...tuning }) => {
    const size = hosts.length;
    const scaled = (factor: number): Float64Array => new Float64Array(length).map((_, index) => factor * index);
    const root = length % size;
    const results = await runInMemory(
      hosts,
      async (comm) => [await comm.allreduce(scaled(2 ** comm.rank)), await comm.broadcast(scaled(comm.rank), root)],
      { ...TINY_SEGMENTS, ...tuning },
    );
    expect(results).toEqual(Array(size).fill([scaled(2 ** size - 1), scaled(root)]));
  });
  return fc.assert(property, { seed: 1, numRuns: 40 });
});

test('the native sum gives the bits of the plain one', async () => {
  const sums = (comm) =>
    Promise.all(
      [63, 67, 20_001, 100_003].map((length) => {
        const values = new Float64Array(length + 1).map((_, index) => Math.sin(index) * 7 ** comm.rank).subarray(1);
        values.set([-0, Infinity, 5e-324]);
        return comm.allreduce(values).then((sum) => Buffer.from(sum.buffer).toString('base64'));
      }),
    );
  expect(await runInMemory(3, sums, NATIVE_TUNING)).toEqual(await runInMemory(3, sums));
});

test('no rank sends a long array more than twice, however many ranks there are', async () => {
  const values = (): Float64Array => new Float64Array(50_000);
  for (const collective of ['allreduce', 'broadcast'] as const) {
    const sent = await runInMemory(16, (comm) => comm[collective](values()).then(() => comm.bytesSent));
    expect(Math.max(...sent)).toBeGreaterThan(values().byteLength);
    expect(Math.max(...sent)).toBeLessThan(2 * values().byteLength);
  }
});

test('time spent on a slower peer counts as waiting', async () => {
  const [early, late] = await runInMemory(2, async (comm) => {
    if (comm.rank === 1) await comm.recv(0).then(() => sleep(30));
    const before = comm.seconds.wait;
    await Promise.all([comm.barrier(), comm.rank === 0 && sleep(1).then(() => comm.send('go', 1))]);
    return comm.seconds.wait - before;
  });
  expect(early).toBeGreaterThan(0.025);
  expect(late).toBe(0);
});

test('a closed communicator says so', async () => {
  const comm = soloWorld();
  await comm.close();
  await comm.close();
  await expect(comm.barrier()).rejects.toThrow('Rank 0 called barrier() after close().');
});

describe.each([
  ['in memory', runInMemory],
  ['over TCP', runOverTcp],
] as const)('a lost rank, %s', (_, run) => {
  test.each(['at once', 'after a barrier'])('is named on all the others when it closes %s', async (when) => {
    const errors = await run(7, async (comm) => {
      if (when !== 'at once') await comm.barrier();
      return comm.rank === 5 ? undefined : comm.allreduce(1).catch((error) => error);
    });
    for (const error of errors.toSpliced(5, 1)) expect(error.name).toBe('PeerLostError');
    expect(errors[4].message).toMatch(/^Rank 4 cannot finish allreduce\(.*rank 5 .*has closed or exited/);
    if (when !== 'at once') expect(errors.toSpliced(5, 1).map(({ peer }) => peer)).toEqual(Array(6).fill(5));
  });

  test('still delivers what it sent before', async () => {
    const [, received] = await run(2, async (comm) => {
      if (comm.rank === 0) return void comm.send(new Float64Array(1e6).fill(3), 1);
      return [(await comm.recv<Float64Array>(0)).at(-1), await comm.recv(0).catch((error) => error.name)];
    });
    expect(received).toEqual([3, 'PeerLostError']);
  });

  test('releases the others when its combine throws, even if it stays alive', async () => {
    const messages: string[] = [];
    await run(4, async (comm) => {
      const combine = (a: number): number => (comm.rank === 2 ? JSON.parse('{') : a);
      const reducing = comm.reduce(1, { combine }).then(() => comm.barrier());
      messages[comm.rank] = await reducing.then(String, (error) => error.message);
      while (Object.keys(messages).length < 4) await sleep(1);
    });
    expect(messages[0]).toContain(`because rank 2 failed in reduce(combine, root 0): ${messages[2]}`);
  });
});

test('runInMemory rejects with the first cause and not with its echoes', async () => {
  const running = runInMemory(5, (comm) => (comm.rank === 3 ? Promise.reject(new Error('first')) : comm.barrier()));
  await expect(running).rejects.toThrow(/^first$/);
});
