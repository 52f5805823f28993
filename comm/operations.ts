/** What all of a communicator's operations share: their order, their clock, and what a failure does to the rest. */

import { performance } from 'node:perf_hooks';
import { messageOf } from '../base/errors.ts';
import { TimeSlice } from '../base/time-slice.ts';
import type { Channel } from './channel.ts';
import { agree } from './collectives/agree.ts';
import { MismatchError, PeerLostError } from './errors.ts';
import type { Traffic } from './traffic.ts';
import type { Transport } from './transport.ts';

export interface Plan<T> {
  /** The arguments on which all ranks must agree, in words. */
  readonly detail: string;
  /** Set when `run` calls `agree` itself, to send its data along. */
  readonly opensItself?: boolean;
  run(call: string): Promise<T>;
}

/** With bad arguments a rank still takes part in the opening, so that the others hear of them and do not wait. */
function planOrRefuse<T>(makePlan: () => Plan<T>): Plan<T> & { refusal?: unknown } {
  try {
    return makePlan();
  } catch (refusal) {
    return { detail: `bad arguments: ${messageOf(refusal)}`, refusal, run: async () => undefined as T };
  }
}

/** What lets a job share its process: the event loop gets its turns, and a signal is heeded. */
export interface Sharing {
  signal?: AbortSignal;
}

/** A rank whose signal is aborted refuses in the same way, so all ranks fail together and can go on with other calls. */
function abortedPlan<T>(refusal: unknown): Plan<T> & { refusal?: unknown } {
  return { detail: 'stopped by its signal', refusal, run: async () => undefined as T };
}

export class Operations {
  readonly #transport: Transport;
  readonly #channel: Channel;
  readonly #traffic: Traffic;
  readonly #signal?: AbortSignal;
  readonly #slice?: TimeSlice;
  #lastCollective?: Promise<unknown>;
  #failure?: unknown;
  #closing?: Promise<void>;

  constructor(transport: Transport, channel: Channel, traffic: Traffic, sharing?: Sharing) {
    this.#signal = sharing?.signal;
    this.#slice = sharing && new TimeSlice();
    this.#traffic = traffic;
    this.#transport = transport;
    this.#channel = channel;
  }

  /** Collectives run one at a time in the order of the calls, even if the caller does not await each. */
  async collective<T>(name: string, makePlan: () => Plan<T>): Promise<T> {
    const plan = this.#signal?.aborted ? abortedPlan<T>(this.#signal.reason) : planOrRefuse(makePlan);
    const call = `${name}(${plan.detail})`;
    const action = (): Promise<T> =>
      plan.opensItself ? plan.run(call) : agree(this.#channel, call).then(() => plan.run(call));
    const start = (): Promise<T> =>
      this.run(call, this.#slice?.isOver ? () => (this.#slice as TimeSlice).next().then(action) : action);
    const running = this.#lastCollective?.then(start, start) ?? start();
    this.#lastCollective = running;
    try {
      const result = await running;
      if (plan.refusal) throw plan.refusal;
      return result;
    } finally {
      if (this.#lastCollective === running) this.#lastCollective = undefined;
    }
  }

  /** An operation that breaks off midway takes this rank out of the job, so that nobody waits for the rest of it. */
  async run<T>(call: string, action: () => Promise<T>): Promise<T> {
    if (this.#failure) throw this.#failure;
    if (this.#closing) throw new Error(`Rank ${this.#channel.rank} called ${call} after close().`);
    const startedAt = performance.now();
    try {
      return await action();
    } catch (error) {
      throw error instanceof MismatchError ? error : this.#fail(call, error);
    } finally {
      this.#traffic.elapsed += performance.now() - startedAt;
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#transport.close();
    return this.#closing;
  }

  #fail(call: string, error: unknown): unknown {
    const { rank } = this.#channel;
    const isEcho = error instanceof PeerLostError;
    const cause = isEcho ? error : new PeerLostError(rank, `rank ${rank} failed in ${call}: ${messageOf(error)}`);
    this.#closing ??= this.#transport.close(cause);
    this.#failure ??= isEcho
      ? new PeerLostError(error.peer, `Rank ${rank} cannot finish ${call}, because ${error.message}.`)
      : error;
    return this.#failure;
  }
}
