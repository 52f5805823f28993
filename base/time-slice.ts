/** Long work that shares its process with a server, or with the handlers of signals. */
import { setImmediate } from 'node:timers/promises';

/** How long work may keep the event loop from its turn. */
const SLICE_MS = 10;

export class TimeSlice {
  private since = performance.now();

  get isOver(): boolean {
    return performance.now() - this.since >= SLICE_MS;
  }

  /** Lets the event loop turn, and starts the next slice. */
  async next(): Promise<void> {
    await setImmediate();
    this.since = performance.now();
  }
}

/** Work that yields wherever it may be interrupted, and returns its result. */
export type Steps<T = void> = Generator<unknown, T>;

export async function inSlices<T>(steps: Steps<T>, signal?: AbortSignal): Promise<T> {
  const slice = new TimeSlice();
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    if (!slice.isOver) continue;
    await slice.next();
    if (signal?.aborted) steps.throw(signal.reason);
  }
}

export function atOnce<T>(steps: Steps<T>): T {
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
}

/** Bytes that are copied, hashed or written in a few milliseconds. */
export const STEP_BYTES = 2 << 20;
