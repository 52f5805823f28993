/** Drives the links: it polls for a moment, which saves the cost of falling asleep and waking, and then parks them. */
import { performance } from 'node:perf_hooks';
import { type Libc, loadLibc, READABLE, type Watched } from '../base/libc.ts';
import { loadLibcCalls, NODE_CALLS, type SocketCalls } from './socket-calls.ts';

export interface Pollable extends Watched {
  /** Whether anything waits to be sent or received. */
  readonly isActive: boolean;
  /** Whether only the event loop can bring progress. */
  readonly needsLoop: boolean;
  /** Moves what can be moved without waiting, and says whether there was anything. */
  poll(calls: SocketCalls): boolean;
  /** Arranges for a `wake` when there may be more to move. */
  park(): void;
}

/** How long to poll in vain while holding the core, and then while offering it to others between polls. */
const HOLDING_MS = 0.06;
const YIELDING_MS = 2;

/**
 * Where each rank has a core, it polls this long in all before it sleeps. A core that has slept takes time to wake, and in
 * a virtual machine it may wake on a busier processor.
 */
const AWAKE_MS = 200;

/** Polling holds up the event loop, and with it timers, signals and new connections, for no longer than this. */
const MAX_HOLD_MS = 10;

/**
 * Loading libc's calls takes about as long as they save in this many rounds, which a short job never reaches.
 * A rank that has nothing to do but wait loads them sooner.
 */
const ROUNDS_BEFORE_LIBC = 500;
const IDLE_BEFORE_LIBC_MS = 5;

const SETTLED = Promise.resolve();

export class Poller {
  static #shared?: Poller;
  /** The fastest that have been loaded so far. */
  calls: SocketCalls = NODE_CALLS;
  readonly #links = new Set<Pollable>();
  readonly #holding: number;
  readonly #awake: number;
  #libc?: Libc;
  #loadsLibc = false;
  /** Since when nothing has moved. */
  #idleSince?: number;
  #rounds = 0;
  #isScheduled = false;
  #loopTurnedAt = 0;

  /** A process has one, because each of two would poll in vain while the other had work. */
  static shared(oversubscribed: boolean): Poller {
    Poller.#shared ??= new Poller(oversubscribed);
    return Poller.#shared;
  }

  /** With more ranks than cores, a rank that held its core would hold up the one that it waits for. */
  private constructor(oversubscribed: boolean) {
    this.#holding = oversubscribed ? 0 : HOLDING_MS;
    this.#awake = oversubscribed ? 0 : AWAKE_MS;
  }

  /** Polling starts once the program has nothing left to do but wait, so that all its sends are already out. */
  wake(link: Pollable): void {
    this.#links.add(link);
    this.#idleSince = undefined;
    this.#schedule();
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    if (performance.now() - this.#loopTurnedAt < MAX_HOLD_MS) SETTLED.then(this.#runAfterPromises);
    else setImmediate(this.#runAfterTurn);
  }

  /** A tick comes after all pending promises only if one of them asks for it. Otherwise it would overtake them. */
  readonly #runAfterPromises = (): void => process.nextTick(this.#run);

  readonly #runAfterTurn = (): void => {
    this.#loopTurnedAt = performance.now();
    this.#run();
  };

  readonly #run = (): void => {
    this.#isScheduled = false;
    if (++this.#rounds === ROUNDS_BEFORE_LIBC) void this.#adoptLibc();
    if (this.#poll()) {
      this.#idleSince = undefined;
      this.#schedule();
      return;
    }
    for (const link of this.#links) {
      link.park();
      if (!link.isActive) this.#links.delete(link);
    }
    this.#stayAwake();
  };

  /** Looks again after a turn of the event loop, unless nothing is awaited or the wait has been long. */
  #stayAwake(): void {
    this.#idleSince = this.#links.size > 0 ? (this.#idleSince ?? performance.now()) : undefined;
    const idle = performance.now() - (this.#idleSince ?? -Infinity);
    if (idle >= this.#awake) return;
    if (idle > IDLE_BEFORE_LIBC_MS) void this.#adoptLibc();
    this.#isScheduled = true;
    setImmediate(this.#runAfterTurn);
  }

  async #adoptLibc(): Promise<void> {
    if (this.#loadsLibc) return;
    this.#loadsLibc = true;
    const libc = await loadLibc();
    if (libc) this.calls = await loadLibcCalls();
    this.#libc = libc;
  }

  /** Returns at the first progress, so that whoever waited for it can go on. */
  #poll(): boolean {
    const active: Pollable[] = [];
    let needsLoop = false;
    for (const link of this.#links) {
      if (!link.isActive) continue;
      active.push(link);
      needsLoop ||= link.needsLoop;
    }
    if (active.length === 0) return false;
    // To ask first whether a lone socket can be read would only double the calls.
    const isLone = active.length === 1 && active[0].interest === READABLE;
    for (let startedAt: number | undefined; ; ) {
      let hasMoved = false;
      const ready = isLone || !this.#libc ? active : this.#libc.ready(active);
      for (const link of ready) hasMoved = link.poll(this.calls) || hasMoved;
      if (hasMoved || needsLoop) return hasMoved;
      const now = performance.now();
      startedAt ??= now;
      const waited = now - startedAt;
      if (waited < this.#holding) continue;
      if (!this.#libc || waited > YIELDING_MS) return false;
      this.#libc.yield();
    }
  }
}
