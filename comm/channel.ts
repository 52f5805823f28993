/** The transport as the collectives use it: arrays and values, with the bytes and the waiting counted. */
import { performance } from 'node:perf_hooks';
import type { TypedArray } from '../base/arrays.ts';
import { type Halving, planHalving } from './collectives/halving.ts';
import { butterflyOverHosts, type Step } from './collectives/topology.ts';
import type { Add } from './elementwise.ts';
import { Hosts } from './hosts.ts';
import { pack, unpack } from './parcel.ts';
import { Scratch } from './scratch.ts';
import type { Traffic } from './traffic.ts';
import { type Message, SENT, type Transport } from './transport.ts';

export interface Tuning {
  /** Up to this size latency dominates, and an array travels whole in the fewest steps. */
  readonly shortBytes: number;
  /** Long slices travel in segments of this size, which fill a socket's buffer and fit the last-level cache. */
  readonly segmentBytes: number;
  /** In an all-to-all, this many ranks trade directly. Among more, values are relayed, which saves connections. */
  readonly radix: number;
  readonly add?: Add;
}

export const DEFAULT_TUNING: Tuning = { shortBytes: 128 << 10, segmentBytes: 4 << 20, radix: 16 };

/** Users' tags start at 0. On the wire, tag t carries envelopes as 2t and their arrays as 2t + 1. */
const COLLECTIVE = -1;

export class Channel {
  readonly rank: number;
  readonly size: number;
  readonly tuning: Tuning;
  readonly hosts: Hosts;
  /** This rank's part in the opening of every collective. */
  readonly steps: Step[];
  /** Room for a peer's share of a sum, and for a rearranged copy of the caller's array. */
  readonly incoming = new Scratch();
  readonly work = new Scratch();
  /** Room for the shares of the two sums that are under way around a ring. */
  readonly rooms: Scratch[] = [this.incoming, new Scratch()];
  readonly #traffic: Traffic;
  readonly #transport: Transport;
  #halving?: Halving;
  /** Waits that overlap are counted once, from the end of the one before. */
  #receivedAt = 0;

  constructor(transport: Transport, tuning: Tuning, traffic: Traffic) {
    this.#traffic = traffic;
    this.rank = transport.rank;
    this.size = transport.size;
    this.tuning = tuning;
    this.hosts = transport.hosts ?? Hosts.single(this.size);
    this.steps = butterflyOverHosts(this.hosts, this.rank);
    this.#transport = transport;
  }

  get halving(): Halving {
    this.#halving ??= planHalving(this.hosts, this.rank, this.steps);
    return this.#halving;
  }

  send(data: ArrayBufferView, to: number, stamp = 0): Promise<void> {
    return this.#send(to, 2 * COLLECTIVE, data, stamp);
  }

  receive(into: ArrayBufferView | undefined, from: number): Promise<Message> {
    return this.#await(this.#transport.receive(from, 2 * COLLECTIVE, into));
  }

  /** Sends and receives at once. The receive is posted first, so that the bytes land in `into` without a copy. */
  exchange(
    data: ArrayBufferView,
    to: number,
    into: ArrayBufferView | undefined,
    from: number,
    stamp = 0,
  ): Promise<Message> {
    const receiving = this.#transport.receive(from, 2 * COLLECTIVE, into);
    const sending = this.send(data, to, stamp);
    return this.#await(sending === SENT ? receiving : Promise.all([receiving, sending]).then(([message]) => message));
  }

  async sendValue(value: unknown, to: number, tag = COLLECTIVE): Promise<void> {
    const { envelope, arrays } = pack(value);
    await Promise.all([
      this.#send(to, 2 * tag, envelope, 0),
      ...arrays.map((array) => this.#send(to, 2 * tag + 1, array, 0)),
    ]);
  }

  async receiveValue<T>(from: number, tag = COLLECTIVE, into?: TypedArray): Promise<T> {
    const { data } = await this.#await(this.#transport.receive(from, 2 * tag));
    const { value, arrays } = unpack(data, into);
    await Promise.all(arrays.map((array) => this.#transport.receive(from, 2 * tag + 1, array)));
    return value as T;
  }

  async exchangeValues<T>(value: unknown, to: number, from: number, tag = COLLECTIVE, into?: TypedArray): Promise<T> {
    return (await Promise.all([this.receiveValue<T>(from, tag, into), this.sendValue(value, to, tag)]))[0];
  }

  #send(to: number, tag: number, data: ArrayBufferView, stamp: number): Promise<void> {
    if (to !== this.rank) this.#traffic.bytesSent += data.byteLength;
    return this.#transport.send(to, tag, data, stamp);
  }

  #await(receiving: Promise<Message>): Promise<Message> {
    const readyAt = performance.now();
    return receiving.then((message) => {
      this.#traffic.waited += Math.max(0, message.arrivedAt - Math.max(readyAt, this.#receivedAt));
      this.#receivedAt = performance.now();
      return message;
    });
  }
}
