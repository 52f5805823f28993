import { copyOf, describeArray, isTypedArray, overlap, type TypedArray } from '../base/arrays.ts';
import {
  checkArray,
  checkCounts,
  checkFilled,
  checkGroup,
  checkRank,
  describeCounts,
  fromArray,
  type Numeric,
  type OpOption,
  onePerRank,
  opOf,
  type ReceiveOptions,
  type ReduceOptions,
  type RootOption,
  receiveOptions,
  reduceOptions,
  rootOf,
  type TagOption,
  tagOf,
  toArray,
} from './arguments.ts';
import { Channel, DEFAULT_TUNING, type Tuning } from './channel.ts';
import { allgather } from './collectives/allgather.ts';
import { allgatherSlices } from './collectives/allgather-slices.ts';
import { allreduce } from './collectives/allreduce.ts';
import { alltoall } from './collectives/alltoall.ts';
import { broadcast } from './collectives/broadcast.ts';
import { gather } from './collectives/gather.ts';
import { type Combine, elementwise, type Reduction, reduce } from './collectives/reduce.ts';
import { reduceScatter } from './collectives/reduce-scatter.ts';
import { scatter } from './collectives/scatter.ts';
import { Slices } from './collectives/slices.ts';
import type { Op } from './elementwise.ts';
import { Operations, type Sharing } from './operations.ts';
import { Traffic } from './traffic.ts';
import { subrange, type Transport } from './transport.ts';

/**
 * The ranks of one job. Every rank calls the same collectives in the same order.
 * A value is anything that msgpackr carries; typed arrays in it travel as raw bytes.
 */
export class Communicator {
  readonly rank: number;
  readonly size: number;
  readonly #transport: Transport;
  readonly #traffic: Traffic;
  readonly #channel: Channel;
  readonly #operations: Operations;

  constructor(
    transport: Transport,
    tuning: Tuning = DEFAULT_TUNING,
    traffic: Traffic = new Traffic(),
    sharing?: Sharing,
  ) {
    this.rank = transport.rank;
    this.size = transport.size;
    this.#transport = transport;
    this.#traffic = traffic;
    this.#channel = new Channel(transport, tuning, traffic);
    this.#operations = new Operations(transport, this.#channel, traffic, sharing);
  }

  /** By this rank, so far. */
  get bytesSent(): number {
    return this.#traffic.bytesSent;
  }

  /** This rank's time so far spent moving bytes, and waiting for a slower peer. */
  get seconds(): { communicate: number; wait: number } {
    return this.#traffic.seconds;
  }

  /** Returns once every rank has called it. */
  barrier(): Promise<void> {
    return this.#operations.collective('barrier', () => ({ detail: '', run: async () => {} }));
  }

  /** The root's value, on every rank. A typed array of the root's type and length is filled in place. */
  broadcast<T>(value?: T, options?: RootOption): Promise<T> {
    return this.#operations.collective('broadcast', () => {
      const root = rootOf(options, this.size);
      return { detail: `root ${root}`, opensItself: true, run: (call) => broadcast(this.#channel, call, value, root) };
    });
  }

  /** The elementwise sum, minimum or maximum, with the same bits on every rank. An array is updated in place. */
  allreduce(value: number, options?: OpOption): Promise<number>;
  allreduce<T extends Numeric>(value: T, options?: OpOption): Promise<T>;
  /** All ranks' values merged by `combine`, as `reduce` does, on every rank. */
  allreduce<T>(value: T, options: Combine<T> | { combine: Combine<T>; commutative?: boolean }): Promise<T>;
  allreduce(value: unknown, options?: OpOption | Combine<unknown> | ReduceOptions<unknown>): Promise<unknown> {
    const how = options && this.#reduction(reduceOptions(options));
    if (how) {
      const run = async (call: string): Promise<unknown> =>
        broadcast(this.#channel, call, await reduce(this.#channel, value, how, 0), 0);
      return this.#operations.collective('allreduce', () => ({ detail: how.detail, run }));
    }
    return this.#operations.collective('allreduce', () => {
      const array = toArray(value);
      const op = opOf(options as OpOption);
      const result = (): unknown => (Array.isArray(value) ? Object.assign(value, array) : fromArray(array, value));
      const run = (call: string): Promise<unknown> => allreduce(this.#channel, call, array, op).then(result);
      return { detail: `${describeArray(array)}, ${op}`, opensItself: true, run };
    });
  }

  /** All ranks' values merged by `combine`, or elementwise by `op`: the result on the root, undefined elsewhere. */
  reduce<T>(value: T, options: ReduceOptions<T> | Combine<T> | Op = {}): Promise<T | undefined> {
    return this.#operations.collective('reduce', () => {
      const settings = reduceOptions(options);
      const root = rootOf(settings, this.size);
      const how = this.#reduction(settings);
      if (how) return { detail: `${how.detail}, root ${root}`, run: () => reduce(this.#channel, value, how, root) };
      const array = toArray(value);
      const op = opOf(settings);
      const run = async (): Promise<T | undefined> => {
        const result = await reduce(this.#channel, array, elementwise(op, this.#channel.tuning.add), root);
        return result && fromArray(result, value);
      };
      return { detail: `${describeArray(array)}, ${op}, root ${root}`, run };
    });
  }

  /** Every rank's value, by rank, on the root; undefined elsewhere. */
  gather<T>(value: T, options?: RootOption): Promise<T[] | undefined> {
    return this.#operations.collective('gather', () => {
      const root = rootOf(options, this.size);
      return { detail: `root ${root}`, run: () => gather(this.#channel, value, root) };
    });
  }

  /** Every rank's value, by rank, on every rank. */
  allgather<T>(value: T): Promise<T[]> {
    return this.#operations.collective('allgather', () => ({ detail: '', run: () => allgather(this.#channel, value) }));
  }

  /** Gives rank r the root's values[r]. */
  scatter<T>(values?: ArrayLike<T>, options?: RootOption): Promise<T> {
    return this.#operations.collective('scatter', () => {
      const root = rootOf(options, this.size);
      const list = this.rank === root ? onePerRank(values, this.size) : [];
      return { detail: `root ${root}`, run: () => scatter(this.#channel, list, root) };
    });
  }

  /** Sends values[r] to rank r, and returns what each rank sent here. */
  alltoall<T>(values: ArrayLike<T>): Promise<T[]> {
    return this.#operations.collective('alltoall', () => {
      const list = onePerRank(values, this.size);
      return { detail: '', run: () => alltoall(this.#channel, list) };
    });
  }

  /** Sums `array` over the ranks and returns a view of this rank's slice. The other slices are used as scratch. */
  reduceScatter<T extends TypedArray>(array: T, counts: ArrayLike<number>): Promise<T> {
    return this.#sliced('reduceScatter', array, counts, async (call, slices) => {
      await reduceScatter(this.#channel, call, slices, 'sum');
      return slices.of(this.rank) as T;
    });
  }

  /** Completes `array` in place, where each rank holds its own slice. */
  allgatherInto<T extends TypedArray>(array: T, counts: ArrayLike<number>): Promise<T> {
    return this.#sliced('allgatherInto', array, counts, async (call, slices) => {
      await allgatherSlices(this.#channel, call, slices);
      return array;
    });
  }

  /** Returns once `value` may be changed again, without waiting for the matching `recv`. */
  async send(value: unknown, to: number, options?: TagOption): Promise<void> {
    const tag = tagOf(options);
    checkRank(to, this.size);
    return this.#operations.pointToPoint(`send(to ${to})`, () => this.#channel.sendValue(value, to, tag));
  }

  /** The oldest value from rank `from` with this tag. */
  async recv<T = unknown>(from: number, options?: number | ReceiveOptions): Promise<T> {
    const { tag, into } = receiveOptions(options);
    checkRank(from, this.size);
    const value = await this.#operations.pointToPoint(`recv(from ${from})`, () =>
      this.#channel.receiveValue<T>(from, tag, into),
    );
    return checkFilled(value, into, from);
  }

  /** Sends to one rank while receiving from another, or from the same. */
  async sendrecv<T>(value: T, to: number, from: number = to, options?: number | ReceiveOptions): Promise<T> {
    const { tag, into } = receiveOptions(options);
    checkRank(to, this.size);
    checkRank(from, this.size);
    // What is being sent must not be overwritten by what arrives.
    const outgoing = into && isTypedArray(value) && overlap(value, into) ? copyOf(value) : value;
    const received = await this.#operations.pointToPoint(`sendrecv(to ${to}, from ${from})`, () =>
      this.#channel.exchangeValues<T>(outgoing, to, from, tag, into),
    );
    return checkFilled(received, into, from);
  }

  /** The ranks from `start` up to `end`. Only they call this, and they finish with it before using this one again. */
  subgroup(start: number, end: number): Communicator {
    checkGroup(start, end, this);
    return new Communicator(subrange(this.#transport, start, end), this.#channel.tuning, this.#traffic);
  }

  /** The same ranks, for work that lets the event loop turn between collectives, and ends at one once `signal` aborts. */
  interruptible(signal?: AbortSignal): Communicator {
    return new Communicator(this.#transport, this.#channel.tuning, this.#traffic, { signal });
  }

  /** Leaves the job once everything sent is on its way. It does not wait for the other ranks to close. */
  close(): Promise<void> {
    return this.#operations.close();
  }

  /** The caller's own `combine`, if there is one. Its time does not count as communication. */
  #reduction<T>({ combine, commutative = false }: ReduceOptions<T>): (Reduction<T> & { detail: string }) | undefined {
    if (!combine) return undefined;
    const detail = commutative ? 'commutative combine' : 'combine';
    return { detail, commutative, combine: (a, b) => this.#traffic.exclude(() => combine(a, b)) };
  }

  #sliced<T>(
    name: string,
    array: T,
    counts: ArrayLike<number>,
    run: (call: string, slices: Slices) => Promise<T>,
  ): Promise<T> {
    return this.#operations.collective(name, () => {
      const whole = checkArray(array);
      const list = checkCounts(counts, whole.length, this.size);
      const detail = `${describeArray(whole)}, counts ${describeCounts(list)}`;
      const slices = Slices.counted(whole, list);
      return { detail, opensItself: true, run: (call) => run(call, slices) };
    });
  }
}
