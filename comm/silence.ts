/** Telling what is gone from what is only slow. */

/** Seconds between two looks, or two heartbeats. */
export function beatOf(timeout: number): number {
  return Math.min(timeout / 8, 1);
}

/**
 * Calls `expire` for whatever `look` finds silent every time for `timeout` seconds, until the returned function is
 * called. It counts looks and reads no clock, so the time for which the watcher itself is suspended counts for nothing.
 */
export function watchSilence<T>(
  { timeout, beat = beatOf(timeout) }: { timeout: number; beat?: number },
  look: () => T[],
  expire: (suspect: T) => void,
): () => void {
  const limit = Math.floor(timeout / beat) - 1;
  let counts = new Map<T, number>();
  const timer = setInterval(() => {
    counts = new Map(look().map((suspect) => [suspect, (counts.get(suspect) ?? 0) + 1]));
    for (const [suspect, count] of counts) if (count === limit) expire(suspect);
  }, 1000 * beat).unref();
  return () => clearInterval(timer);
}

/** Seconds as a delay for `setTimeout`, which takes a longer one than this for none at all. */
export function delayOf(seconds: number): number {
  return Math.min(1000 * seconds, 2 ** 31 - 1);
}
