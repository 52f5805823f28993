/** Telling a rank that is frozen from one that is only busy. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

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
