/** What every transport must do on any number of ranks. Each case runs on every rank and leaves the world usable. */
import { deepStrictEqual as equal, ok, rejects } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Communicator } from '../../comm/communicator.ts';

/** Small enough that short test arrays take the paths of long ones. */
export const TINY_SEGMENTS = { shortBytes: 64, segmentBytes: 1000, radix: 3 };

/** With tiny segments, 13 makes short slices, and the last makes several blocks on 9 ranks. */
const LENGTHS = [0, 1, 7, 13, 200, 1201];

const range = (length: number): number[] => Array.from({ length }, (_, index) => index);
const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const roots = ({ size }: Communicator): number[] => [...new Set([0, size >> 1, size - 1])];

function ramp(length: number, offset: number, slope = 1): Float64Array {
  const values = new Float64Array(length);
  for (let index = 0; index < length; index++) values[index] = offset + slope * index;
  return values;
}

function richValue(rank: number): unknown {
  return {
    text: `rank ${rank} ✓`,
    odd: Uint8Array.of(1, 2, rank),
    short: ramp(5, rank).subarray(1),
    nested: [{ long: ramp(300, rank), file: Buffer.alloc(2000, rank) }, null, undefined, 2n ** 70n, Number.NaN],
    map: new Map([['weights', Float32Array.from(ramp(301, rank))]]),
    set: new Set([rank]),
    date: new Date(rank),
  };
}

/** The last rank calls `odd` and the others `usual`. All must get an error that names both. */
async function expectMismatch(comm: Communicator, usual: Call, odd: Call, names: [string, string]): Promise<void> {
  if (comm.size === 1) return;
  await rejects((comm.rank === comm.size - 1 ? odd : usual)(), ({ name, message }: Error) => {
    equal(name, 'MismatchError');
    ok(message.includes(`rank 0 called ${names[0]}`), message);
    ok(message.includes(`rank ${comm.size - 1} called ${names[1]}`), message);
    return true;
  });
}

type Call = () => Promise<unknown>;

export const conformance: Record<string, (comm: Communicator) => Promise<void>> = {
  async 'barrier holds every rank until the last arrives'(comm) {
    if (comm.rank === comm.size - 1) await sleep(5);
    const arrived = process.hrtime.bigint();
    await comm.barrier();
    const left = process.hrtime.bigint();
    for (const other of await comm.allgather(arrived)) ok(other <= left);
  },

  async 'allreduce sums in place'(comm) {
    for (const length of LENGTHS) {
      const values = ramp(length + 1, comm.rank - 1).subarray(1);
      ok((await comm.allreduce(values)) === values);
      equal(values, ramp(length, sum(range(comm.size)), comm.size));
    }
  },

  async 'allreduce takes every op and type'(comm) {
    const { rank, size } = comm;
    equal(await comm.allreduce(1), size);
    equal(await comm.allreduce([rank, -rank - 1], { op: 'max' }), [size - 1, -1]);
    equal(await comm.allreduce(Int16Array.of(-rank, 3), 'min'), Int16Array.of(1 - size, 3));
    equal(await comm.allreduce(BigInt64Array.of(2n ** 55n + 1n)), BigInt64Array.of((2n ** 55n + 1n) * BigInt(size)));
    equal(await comm.allreduce(BigUint64Array.of(BigInt(rank)), 'max'), BigUint64Array.of(BigInt(size - 1)));
    equal(await comm.allreduce(rank === size >> 1 ? Number.NaN : 1, 'min'), Number.NaN);
    equal(await comm.allreduce(rank === size - 1 ? -0 : 0, 'min'), -0);
  },

  async 'allreduce gives the same bits on every rank and every run'(comm) {
    for (const length of [7, 13, 50, 1201]) {
      const noise = (): Float64Array => ramp(length, comm.rank).map((x) => Math.sin(x) * 7 ** comm.rank);
      const first = await comm.allreduce(noise());
      equal(await comm.allreduce(noise()), first);
      equal(await comm.broadcast(comm.rank === 0 ? first : undefined), first);
    }
  },

  async 'broadcast carries any value from any root'(comm) {
    for (const root of roots(comm)) {
      for (const value of [richValue(root), undefined, 0, '', []]) {
        equal(await comm.broadcast(comm.rank === root ? value : undefined, { root }), value);
      }
      for (const length of LENGTHS) {
        const values = ramp(length, comm.rank);
        ok((await comm.broadcast(values, root)) === values);
        equal(values, ramp(length, root));
      }
    }
  },

  async 'reduce combines in rank order'(comm) {
    for (const root of roots(comm)) {
      const onRoot = <T>(value: T): T | undefined => (comm.rank === root ? value : undefined);
      const combine = async (a: number[], b: number[]): Promise<number[]> => [...a, ...b];
      equal(await comm.reduce([comm.rank], { combine, root }), onRoot(range(comm.size)));
      const merged = await comm.reduce([comm.rank], { combine, commutative: true, root });
      equal(
        merged?.sort((a, b) => a - b),
        onRoot(range(comm.size)),
      );
      equal(await comm.reduce(comm.rank, { op: 'max', root }), onRoot(comm.size - 1));
      const values = ramp(200, comm.rank);
      equal(await comm.reduce(values, { root }), onRoot(ramp(200, sum(range(comm.size)), comm.size)));
      equal(values, ramp(200, comm.rank));
    }
  },

  async 'gather and scatter are by rank'(comm) {
    const all = range(comm.size).map(richValue);
    for (const root of roots(comm)) {
      equal(await comm.gather(all[comm.rank], { root }), comm.rank === root ? all : undefined);
      equal(await comm.scatter(comm.rank === root ? all : undefined, { root }), all[comm.rank]);
    }
  },

  async 'allgather takes arrays of different lengths'(comm) {
    const own = (rank: number): Float64Array => ramp(100 * rank, rank);
    equal(await comm.allgather(own(comm.rank)), range(comm.size).map(own));
    equal(await comm.allgather([]), Array(comm.size).fill([]));
  },

  async 'alltoall transposes'(comm) {
    const received = await comm.alltoall(range(comm.size).map((to) => ramp(70 * to, comm.rank)));
    equal(
      received,
      range(comm.size).map((from) => ramp(70 * comm.rank, from)),
    );
  },

  async 'reduceScatter and allgatherInto make an allreduce'(comm) {
    for (const longest of [4, 700]) {
      const counts = range(comm.size).map((rank) => [longest, 0, 1][rank % 3]);
      const expected = ramp(sum(counts), sum(range(comm.size)), comm.size);
      const start = sum(counts.slice(0, comm.rank));
      const values = ramp(sum(counts), comm.rank);
      const slice = await comm.reduceScatter(values, counts);
      equal(slice, expected.subarray(start, start + counts[comm.rank]));
      ok(slice.buffer === values.buffer);
      equal(await comm.allgatherInto(values, counts), expected);
    }
  },

  async 'messages keep their order within a tag, and sends need no receiver'(comm) {
    const [next, previous] = [(comm.rank + 1) % comm.size, (comm.rank + comm.size - 1) % comm.size];
    const values = ramp(1201, comm.rank);
    await comm.send(values, next, { tag: 1 });
    await comm.send(values.fill(7), next, { tag: 1 });
    await comm.send('overtakes', next);
    await comm.barrier();
    equal(await comm.recv(previous), 'overtakes');
    const into = new Float64Array(values.length);
    const [first, second] = await Promise.all([comm.recv(previous, { tag: 1, into }), comm.recv(previous, 1)]);
    ok(first === into);
    equal([first, second], [ramp(values.length, previous), values]);
  },

  async 'sendrecv shifts an array in place'(comm) {
    const [next, previous] = [(comm.rank + 1) % comm.size, (comm.rank + comm.size - 1) % comm.size];
    for (const length of LENGTHS) {
      const values = ramp(length, comm.rank);
      await comm.sendrecv(values, next, previous, { into: values });
      equal(values, ramp(length, previous));
    }
    await rejects(comm.sendrecv(ramp(3, 0), next, previous, { into: ramp(4, 0) }), /Float64Array\[3\].*\[4\]/);
  },

  async 'collectives that are not awaited one by one run in order'(comm) {
    const results = await Promise.all([comm.allreduce(1), comm.broadcast(comm.rank), comm.allreduce(2)]);
    equal(results, [comm.size, 0, 2 * comm.size]);
  },

  async 'a subgroup works on its own'(comm) {
    const middle = comm.size >> 1;
    const [start, end] = comm.rank < middle ? [0, middle] : [middle, comm.size];
    equal(await comm.subgroup(start, end).allgather(comm.rank), range(end).slice(start));
  },

  async 'a mismatch is an error on every rank'(comm) {
    const allreduce = (length: number) => () => comm.allreduce(new Float64Array(length));
    const three = 'allreduce(Float64Array[3], sum)';
    await expectMismatch(comm, allreduce(3), allreduce(4), [three, 'allreduce(Float64Array[4], sum)']);
    await expectMismatch(comm, allreduce(3), allreduce(1e5), [three, 'allreduce(Float64Array[100000], sum)']);
    await expectMismatch(comm, allreduce(3), () => comm.allreduce(new Int32Array(6)), [three, 'allreduce(Int32']);
    await expectMismatch(comm, allreduce(3), () => comm.allreduce([1, 2, 3], 'max'), [three, 'allreduce(Float64']);
    await expectMismatch(comm, allreduce(3), () => comm.barrier(), [three, 'barrier()']);
    await expectMismatch(comm, allreduce(3), () => comm.alltoall([]), [three, 'alltoall(bad arguments']);
    const last = comm.size - 1;
    const from = (root: number) => () => comm.broadcast('nobody sends', root);
    await expectMismatch(comm, from(last), from(0), [`broadcast(root ${last})`, 'broadcast(root 0)']);
    equal(await comm.allreduce(1), comm.size);
  },

  async 'a mismatch among slices leaves the array as it was'(comm) {
    const values = ramp(comm.size, comm.rank);
    const ones = Array(comm.size).fill(1);
    const lopsided = ones.map((_, rank) => (rank === 0 ? comm.size : 0));
    const detail = `(Float64Array[${comm.size}], counts`;
    for (const name of ['reduceScatter', 'allgatherInto'] as const) {
      const call = (counts: number[]) => () => comm[name](values, counts);
      await expectMismatch(comm, call(ones), call(lopsided), [`${name}${detail} 1`, `${name}${detail} ${comm.size} 0`]);
      await expectMismatch(comm, call(ones), () => comm.broadcast(values), [name, 'broadcast(root 0)']);
    }
    equal(values, ramp(comm.size, comm.rank));
  },

  async 'bad arguments are refused'(comm) {
    await rejects(comm.broadcast(1, comm.size), /The root must be a whole number from 0 to/);
    await rejects(comm.allreduce(1, { op: 'mean' as 'sum' }), /must be 'sum', 'min' or 'max', not 'mean'/);
    await rejects(comm.allreduce('1' as never), /Expected a typed array/);
    await rejects(comm.reduceScatter(new Float64Array(99), Array(comm.size).fill(1)), /counts add up to/);
    await rejects(comm.send(1, -1), /The rank must be/);
    await rejects(comm.recv(0, { tag: 0.5 }), /The tag must be/);
  },
};

export async function conform(comm: Communicator): Promise<void> {
  for (const check of Object.values(conformance)) await check(comm);
}

/** For segments of the usual size: more than a segment for each rank, and more than a socket's buffers hold. */
export async function moveLongArrays(comm: Communicator): Promise<void> {
  const length = 700_001;
  equal(await comm.allreduce(ramp(length, comm.rank)), ramp(length, sum(range(comm.size)), comm.size));
  equal(await comm.broadcast(ramp(length, comm.rank), comm.size - 1), ramp(length, comm.size - 1));
}
