/** What the collectives and joining cost on many ranks, counted and not timed. */
import { setMaxListeners } from 'node:events';
import { Socket } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { costsOf } from '../../bench/cost-model.ts';
import { hopsOf } from '../../bench/network-model.ts';
import { Communicator } from '../../comm/communicator.ts';
import { Hosts } from '../../comm/hosts.ts';
import { learnHosts } from '../../comm/learn-hosts.ts';
import { connectedTransports } from '../../comm/memory.ts';
import { MpiTransport } from '../../comm/mpi/transport.ts';
import { enrol, Registry } from '../../comm/rendezvous/registry.ts';
import { TcpTransport } from '../../comm/tcp/transport.ts';
import { VectorSpace } from '../../matrix/operator.ts';

const range = (length) => Array.from({ length }, (_, index) => index);
const inBlocks = (ranks, perHost) => range(ranks).map((rank) => Math.floor(rank / perHost));
const dealt = (ranks, hosts) => range(ranks).map((rank) => rank % hosts);
const most = (values) => values.reduce((a, b) => Math.max(a, b));

/**
 * Runs `program` on a rank for each of `hosts`. Each message carries the length of the longest chain that led to it:
 * `steps` counts every message in that chain and each sent before it by the same rank, `crossings` those between hosts.
 */
async function measure(hosts, program) {
  const ranks = hosts.map(() => ({ steps: 0, crossings: 0, bytes: 0, inFlight: new Map() }));
  const leaving = hosts.map(() => 0);
  const running = connectedTransports(hosts).map((transport, rank) => {
    const own = ranks[rank];
    return program(
      new Communicator({
        ...transport,
        send(to, tag, data, stamp) {
          const crosses = Number(hosts[to] !== hosts[rank]);
          own.bytes += data.byteLength;
          leaving[hosts[rank]] += crosses * data.byteLength;
          if (!own.inFlight.has(to)) own.inFlight.set(to, []);
          own.inFlight.get(to).push({ steps: ++own.steps, crossings: own.crossings + crosses });
          return transport.send(to, tag, data, stamp);
        },
        async receive(from, tag, into) {
          const message = await transport.receive(from, tag, into);
          const chain = ranks[from].inFlight.get(rank).shift();
          own.steps = Math.max(own.steps, chain.steps);
          own.crossings = Math.max(own.crossings, chain.crossings);
          return message;
        },
      }),
    );
  });
  const results = await Promise.all(running);
  const [steps, crossings, bytes] = ['steps', 'crossings', 'bytes'].map((key) => most(ranks.map((own) => own[key])));
  const peers = most(ranks.map(({ inFlight }) => inFlight.size));
  return { results, steps, crossings, bytes, peers, leaving: most(leaving) };
}

/** The collectives of a pass with one vector of ones, where each rank's share of the operator is the identity. */
const lanczosPass = (length) => async (comm) => {
  const space = new VectorSpace(length, comm);
  const [vector, image] = [space.vectors(1).fill(1), space.vectors(1)];
  await space.scatterSum(await space.gatherColumns(vector), image);
  return (await space.dots(image, vector)).get(0, 0);
};

describe("a Lanczos pass's collectives", () => {
  const LENGTH = 1024;
  const BYTES = 8 * LENGTH;

  test.each([
    [64, 'on one host', inBlocks(64, 64)],
    [64, 'dealt round 8 hosts', dealt(64, 8)],
    [512, 'dealt round 16 hosts', dealt(512, 16)],
    [4096, 'on 128 hosts', inBlocks(4096, 32)],
  ])('take logarithmic steps on %i ranks %s', async (ranks, _, hosts) => {
    const { results, steps, crossings, bytes, peers, leaving } = await measure(hosts, lanczosPass(LENGTH));
    expect(new Set(results)).toEqual(new Set([ranks * LENGTH]));
    const across = Math.log2(new Set(hosts).size);
    const within = Math.log2(ranks) - across;
    // Each of the three collectives goes up and down within a host, unless that is the only one.
    expect(steps).toBe(3 * (across > 0 ? across + 2 * within : within));
    expect(crossings).toBe(3 * across);
    expect(peers).toBe(Math.log2(ranks));
    // Where only some ranks hold entries, those send the whole vector once more for each doubling of the rest.
    const copies = 2.1 + Math.max(0, Math.log2(ranks / LENGTH));
    expect(leaving).toBeLessThan(copies * BYTES);
    expect(bytes).toBeLessThan((copies + (across > 0 ? within + 1 : 0)) * BYTES);
  });

  test('cross between hosts 6 times on 16 ranks dealt round 4', async () => {
    expect((await measure(dealt(16, 4), lanczosPass(LENGTH))).crossings).toBe(6);
  });
});

describe('traffic between hosts does not grow with the ranks on each', () => {
  const sum = { commutative: true, combine: (a, b) => a.map((value, index) => value + b[index]) };
  test.each([
    ['a pass', lanczosPass(4096), 1.51],
    ['a short allreduce', (comm) => comm.allreduce(new Float64Array(4096)), 2],
    ['an allreduce in short slices', (comm) => comm.allreduce(new Float64Array(20_480)), 1.5 * 5],
    ['an allreduce around the ring', (comm) => comm.allreduce(new Float64Array(4096 * 40)), 2 * 40],
    ['a broadcast', (comm) => comm.broadcast(new Float64Array(4096), comm.size - 1), 2.01],
    ['a reduce', (comm) => comm.reduce(new Float64Array(4096)), 1.01],
    ['a commutative combine', (comm) => comm.reduce(new Float64Array(4096), sum), 1.01],
  ])('in %s', async (_, program, limit) => {
    for (const ranks of [8, 32]) {
      expect((await measure(dealt(ranks, 4), program)).leaving).toBeLessThanOrEqual(limit * 8 * 4096);
    }
  });
});

describe('the cost model', () => {
  const programs = {
    allreduce: (comm, array) => comm.allreduce(array),
    reduceScatter: (comm, array) => comm.reduceScatter(array, Array(comm.size).fill(array.length / comm.size)),
    allgatherInto: (comm, array) => comm.allgatherInto(array, Array(comm.size).fill(array.length / comm.size)),
  };

  test.each(Object.keys(programs))('counts the steps that %s takes', async (name) => {
    for (const hosts of [inBlocks(8, 8), inBlocks(16, 4)]) {
      for (const length of [64, 1 << 15, 1 << 18]) {
        const { steps } = await measure(hosts, (comm) => programs[name](comm, new Float64Array(length)));
        expect(hopsOf(name, 8 * length, new Hosts(hosts)).reduce((sum, { count }) => sum + count, 0)).toBe(steps);
      }
    }
  });

  test("scales each phase of a sample, and adds the network's time", () => {
    const shape = { method: 'lanczos', rows: 100, cols: 10, sparse: false, k: 1, passes: 5 };
    const sample = { ...shape, ranks: 1, seconds: { start: 1, read: 1, compute: 1, solve: 1, write: 1 } };
    const link = { latency: 1, bandwidth: Infinity };
    const network = { hosts: Hosts.single(4), withinHost: link, betweenHosts: link };
    const costs = costsOf({ ...shape, rows: 1200, cols: 20, passes: 10 }, sample, network);
    expect(costs).toEqual({ start: 1, read: 6, compute: 12, solve: 4, write: 3, network: 10 * 8 * 2 });
  });
});

test('over MPI, a rank says farewell only to those that it has met, and later to one that asks', async () => {
  const size = 64;
  const queues = range(size).map(() => []);
  let sent = 0;
  const comms = range(size).map((rank) => {
    const mpi = {
      rank,
      size,
      startSend(bytes, to, tag) {
        sent++;
        queues[to].push({ source: rank, tag, byteLength: bytes.length, bytes: Uint8Array.from(bytes) });
        return () => true;
      },
      probe: () => queues[rank][0],
      receive: (_, into) => into.set(queues[rank].shift().bytes),
    };
    return new Communicator(new MpiTransport(mpi, true));
  });
  expect(await Promise.all(comms.map((comm) => comm.allreduce(1)))).toEqual(Array(size).fill(size));
  sent = 0;
  await Promise.all(comms.slice(1).map((comm) => comm.close()));
  expect(sent).toBe((size - 1) * Math.log2(size));
  await expect(comms[0].recv(size - 1)).rejects.toMatchObject({ name: 'PeerLostError', peer: size - 1 });
});

test('an all-to-all on 100 ranks relays through few partners', async () => {
  const program = (comm) => comm.alltoall(range(100).map((to) => 100 * comm.rank + to));
  const { results, peers } = await measure(dealt(100, 7), program);
  expect(results).toEqual(range(100).map((to) => range(100).map((from) => 100 * from + to)));
  const [ones, sixteens, opening] = [15, 6, 6];
  expect(peers).toBeLessThanOrEqual(ones + sixteens + opening);
});

test('ranks without a table of addresses learn their hosts from each other', async () => {
  const learning = connectedTransports('.....').map((transport, rank) => learnHosts(transport, 'yxyzx'[rank]));
  for (const { hosts } of await Promise.all(learning)) expect(hosts.groupOf.join('')).toBe('01021');
});

test('300 ranks that join at once lose no handshake, and rank 0 sends the table to few', async () => {
  const [size, secret, timeout, listen] = [300, 'secret', 60, { loopbackOnly: true }];
  const open = (rank, exchange) =>
    TcpTransport.open({ rank, size, secret, listen, timeout, oversubscribed: true, exchange });
  const connect = vi.spyOn(Socket.prototype, 'connect');
  onTestFinished(() => connect.mockRestore());
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const others = [];
  let port;
  const first = await open(0, async (own) => {
    const registry = new Registry(own, size, secret, timeout);
    onTestFinished(() => registry.close());
    const ticket = { secret, registry: await registry.listen(listen) };
    port = ticket.registry.port;
    for (const rank of range(size).slice(1)) {
      const apply = (own, transport) =>
        enrol(ticket, { transport, own: { ...own, host: `${rank % 7}` }, timeout, signal });
      others.push(open(rank, apply));
    }
    await registry.complete();
    return registry.announce();
  });
  const transports = [first, ...(await Promise.all(others))];
  await Promise.all(transports.map((transport) => transport.close()));

  expect(new Set(transports.map(({ hosts }) => hosts.groupOf.join()))).toEqual(
    new Set([[0, ...range(size - 1).map((rank) => 1 + (rank % 7))].join()]),
  );
  const calls = connect.mock.contexts.filter((_, index) => connect.mock.calls[index].flat()[0].port === port);
  expect(calls).toHaveLength(size - 1);
  expect(calls.filter(({ bytesRead }) => bytesRead > size)).toHaveLength(32);
});
