/** Drives the links: it polls for a moment, which saves the cost of falling asleep and waking, and then parks them. */

export interface Pollable {
  /** Whether anything waits to be sent or received. */
  readonly isActive: boolean;
  /** Whether only the event loop can bring progress. */
  readonly needsLoop: boolean;
  /** Moves what can be moved without waiting, and says whether there was anything. */
  poll(): boolean;
  /** Arranges for a `wake` when there may be more to move. */
  park(): void;
}

/** How long to poll in vain. */
const PATIENCE_MS = 0.3;

/** Polling holds up the event loop, and with it timers, signals and new connections, for no longer than this. */
const MAX_HOLD_MS = 10;

export class Poller {
  readonly #patience: number;
  readonly #links = new Set<Pollable>();
  #isScheduled = false;
  #loopTurnedAt = 0;

  /** With more ranks than cores, a rank that kept polling would hold up the one that it waits for. */
  constructor(oversubscribed: boolean) {
    this.#patience = oversubscribed ? 0 : PATIENCE_MS;
  }

  /** Polling starts once the program has nothing left to do but wait, so that all its sends are already out. */
  wake(link: Pollable): void {
    this.#links.add(link);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    if (performance.now() - this.#loopTurnedAt < MAX_HOLD_MS) process.nextTick(this.#run);
    else setImmediate(this.#runAfterTurn);
  }

  readonly #runAfterTurn = (): void => {
    this.#loopTurnedAt = performance.now();
    this.#run();
  };

  readonly #run = (): void => {
    this.#isScheduled = false;
    if (this.#poll()) {
      this.#schedule();
      return;
    }
    for (const link of this.#links) {
      link.park();
      if (!link.isActive) this.#links.delete(link);
    }
  };

  /** Returns at the first progress, so that whoever waited for it can go on. */
  #poll(): boolean {
    const active = [...this.#links].filter((link) => link.isActive);
    const canSpin = active.length > 0 && !active.some((link) => link.needsLoop);
    const deadline = performance.now() + (canSpin ? this.#patience : 0);
    do {
      if (active.filter((link) => link.poll()).length > 0) return true;
    } while (performance.now() < deadline);
    return false;
  }
}
