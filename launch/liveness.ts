/** Telling a rank or a host that is gone from one that is only busy. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** Seconds between two looks, or two heartbeats. */
export function beatOf(timeout: number): number {
  return Math.min(timeout / 8, 1);
}

/**
 * Calls `expire` for whatever `look` finds silent every time for `timeout` seconds, until the returned function is
 * called. It counts looks and reads no clock, so the time for which the watcher itself is suspended counts for nothing.
 */
export function watchSilence<T>(timeout: number, look: () => T[], expire: (suspect: T) => void): () => void {
  const beat = beatOf(timeout);
  const limit = Math.floor(timeout / beat) - 1;
  let counts = new Map<T, number>();
  const timer = setInterval(() => {
    counts = new Map(look().map((suspect) => [suspect, (counts.get(suspect) ?? 0) + 1]));
    for (const [suspect, count] of counts) if (count === limit) expire(suspect);
  }, 1000 * beat);
  return () => clearInterval(timer);
}

function stateOnLinux(pid: number): string {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    return stat[stat.lastIndexOf(')') + 2];
  } catch {
    return 'gone';
  }
}

/** Those that a signal or a debugger has stopped. The system is asked, so a rank need not turn its event loop. */
export function stoppedAmong(pids: number[]): number[] {
  if (process.platform === 'linux') return pids.filter((pid) => /^t$/i.test(stateOnLinux(pid)));
  const { stdout } = spawnSync('ps', ['-o', 'pid=', '-o', 'stat=', '-p', pids.join(',')], { encoding: 'latin1' });
  return [...(stdout ?? '').matchAll(/(\d+)\s+T/g)].map(([, pid]) => Number(pid));
}
