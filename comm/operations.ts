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

/**
 * A rank that has bad arguments, or whose signal is aborted, still takes part in the opening. So the others hear of it and
 * do not wait, and all can go on with other calls.
 */
function planOrRefuse<T>(makePlan: () => Plan<T>, signal?: AbortSignal): Plan<T> & { refusal?: unknown } {
  try {
    signal?.throwIfAborted();
    return makePlan();
  } catch (refusal) {
    const detail = signal?.aborted ? 'stopped by its signal' : `bad arguments: ${messageOf(refusal)}`;
    return { detail, refusal, run: async () => undefined as T };
  }
}

/** What lets a job share its process: the event loop gets its turns, and a signal is heeded. */
export interface Sharing {
  signal?: AbortSignal;
}

class ClosedError extends Error {}

export class Operations {
  readonly #transport: Transport;
  readonly #channel: Channel;
  readonly #traffic: Traffic;
  readonly #signal?: AbortSignal;
  readonly #slice?: TimeSlice;
  /** The collectives that wait for the one that runs. */
  readonly #queued: (() => void)[] = [];
  #isInCollective = false;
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
    const plan = planOrRefuse(makePlan, this.#signal);
    const call = `${name}(${plan.detail})`;
    if (this.#isInCollective) await new Promise<void>((proceed) => this.#queued.push(proceed));
    this.#isInCollective = true;
    const startedAt = performance.now();
    let result: T;
    try {
      this.#requireOpen(call);
      if (this.#slice?.isOver) await this.#slice.next();
      if (!plan.opensItself) await agree(this.#channel, call);
      result = await plan.run(call);
    } catch (error) {
      throw this.#fail(call, error);
    } finally {
      this.#traffic.elapsed += performance.now() - startedAt;
      this.#isInCollective = this.#queued.length > 0;
      this.#queued.shift()?.();
    }
    if (plan.refusal) throw plan.refusal;
    return result;
  }

  /** Sends and receives need not wait for each other, or for a collective. */
  async pointToPoint<T>(call: string, action: () => Promise<T>): Promise<T> {
    const startedAt = performance.now();
    try {
      this.#requireOpen(call);
      return await action();
    } catch (error) {
      throw this.#fail(call, error);
    } finally {
      this.#traffic.elapsed += performance.now() - startedAt;
    }
  }

  close(): Promise<void> {
    this.#closing ??= this.#transport.close();
    return this.#closing;
  }

  #requireOpen(call: string): void {
    if (this.#closing)
      throw this.#failure ?? new ClosedError(`Rank ${this.#channel.rank} called ${call} after close().`);
  }

  /** An operation that breaks off midway takes this rank out of the job, so that nobody waits for the rest of it. */
  #fail(call: string, error: unknown): unknown {
    if (error instanceof MismatchError || error instanceof ClosedError) return error;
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
