/** Matches the messages from one peer with the receives that wait for them, whichever comes first. */
import { performance } from 'node:perf_hooks';
import { copyBytes } from '../base/arrays.ts';
import type { Message } from './transport.ts';

interface Receive {
  readonly tag: number;
  readonly into?: ArrayBufferView;
  resolve(message: Message): void;
  reject(error: Error): void;
}

/** A message on its way in. `data` moves to the receiver's array as soon as there is one. */
export interface Arrival extends Message {
  readonly tag: number;
  data: ArrayBufferView;
  filled: number;
  receive?: Receive;
}

function takeTagged<T extends { tag: number }>(queue: T[], tag: number): T | undefined {
  if (queue[0]?.tag === tag) return queue.shift();
  const index = queue.findIndex((entry) => entry.tag === tag);
  return index < 0 ? undefined : queue.splice(index, 1)[0];
}

export class Inbox {
  #receives: Receive[] = [];
  #early: Arrival[] = [];
  #partial?: Arrival;
  #failure?: Error;

  /** The message whose bytes come next, if one has begun. */
  get partial(): Arrival | undefined {
    return this.#partial;
  }

  get isAwaited(): boolean {
    return this.#receives.length > 0 || this.#partial?.receive !== undefined;
  }

  receive(tag: number, into?: ArrayBufferView): Promise<Message> {
    return new Promise((resolve, reject) => {
      const receive = { tag, into, resolve, reject };
      const arrival = takeTagged(this.#early, tag);
      if (arrival) this.#claim(arrival, receive);
      else if (this.#failure) reject(this.#failure);
      else this.#receives.push(receive);
    });
  }

  /** Announces a message. The transport writes to `partial.data` and reports its progress with `advance`. */
  begin(tag: number, stamp: number, byteLength: number): void {
    const receive = takeTagged(this.#receives, tag);
    const data = receive?.into?.byteLength === byteLength ? receive.into : new DataView(new ArrayBuffer(byteLength));
    this.#partial = { tag, stamp, data, filled: 0, receive, arrivedAt: performance.now() };
    if (!receive) this.#early.push(this.#partial);
    this.advance(0);
  }

  advance(byteCount: number): void {
    const arrival = this.#partial;
    if (!arrival) return;
    arrival.filled += byteCount;
    if (arrival.filled < arrival.data.byteLength) return;
    this.#partial = undefined;
    arrival.receive?.resolve(arrival);
  }

  /** Takes a whole message at once. */
  deliver(tag: number, stamp: number, data: ArrayBufferView): void {
    this.begin(tag, stamp, data.byteLength);
    if (this.#partial) copyBytes(data, this.#partial.data);
    this.advance(data.byteLength);
  }

  /** Nothing more will come. What has arrived whole can still be received. */
  fail(error: Error): void {
    this.#failure ??= error;
    this.#early = this.#early.filter((arrival) => arrival !== this.#partial);
    this.#partial?.receive?.reject(this.#failure);
    this.#partial = undefined;
    for (const receive of this.#receives.splice(0)) receive.reject(this.#failure);
  }

  #claim(arrival: Arrival, receive: Receive): void {
    if (receive.into?.byteLength === arrival.data.byteLength) {
      copyBytes(arrival.data, receive.into, arrival.filled);
      arrival.data = receive.into;
    }
    if (arrival === this.#partial) arrival.receive = receive;
    else receive.resolve(arrival);
  }
}
