import { expect, test } from 'vitest';
import { InputError } from '../../base/errors.ts';
import { runToFirstCause } from '../../comm/first-cause.ts';
import { tcpTransports } from './worlds.ts';

/** What was reported, by rank, and the error that each rank ends with. */
async function verdict(size, work) {
  const reports = [];
  const running = (await tcpTransports(size)).transports.map((transport) =>
    runToFirstCause(transport, work, (error) => reports.push([transport.rank, error.message])),
  );
  return { reports, errors: (await Promise.all(running)).map((failure) => failure?.error) };
}

const never = () => new Promise(() => {});

test('a job that succeeds reports nothing', async () => {
  expect(await verdict(5, async (comm) => void (await comm.allreduce(1)))).toEqual({
    reports: [],
    errors: Array(5).fill(undefined),
  });
});

test.each([
  ['a collective', (comm) => comm.barrier()],
  ['a receive', (comm) => comm.recv((comm.rank + 1) % comm.size)],
  ['anything else', never],
])("one rank's bad input reaches ranks that wait for %s", async (_, wait) => {
  for (const culprit of [0, 1, 3, 6]) {
    const bad = new InputError('Row 3 is bad.');
    const { reports, errors } = await verdict(7, (comm) => (comm.rank === culprit ? Promise.reject(bad) : wait(comm)));
    expect(reports).toEqual([[0, bad.message]]);
    expect(errors.map(({ name }) => name)).toEqual(Array(7).fill('InputError'));
  }
});

test('of several that fail, the lowest rank is named with its host', async () => {
  const { reports } = await verdict(4, ({ rank }) => (rank < 2 ? never() : Promise.reject(new Error(`bug ${rank}`))));
  expect(reports).toEqual([[0, expect.stringMatching(/^Rank 2 on .+ failed: bug 2$/)]]);
});

test('a rank that vanishes is named once', async () => {
  const { reports } = await verdict(6, async (comm) => {
    await comm.barrier();
    await (comm.rank === 4 ? comm.close() : comm.barrier());
  });
  expect(reports).toEqual([[0, expect.stringMatching(/rank 4 on .+ has closed or exited/)]]);
});
