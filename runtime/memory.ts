/** How much memory a rank may use, and how much it has used. */
import { existsSync, readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { addressSpace } from '../base/address-space.ts';
import { usableMemory } from '../base/system.ts';
import type { Communicator } from '../comm/communicator.ts';
import { schedulerJob } from '../comm/scheduler.ts';
import type { CommonOptions } from '../jobs/options/shared.ts';
import { MemoryBudget } from '../matrix/scratch.ts';

/** However little `--memory` is, a method may hold this much beside it. */
const LEAST_CEILING = 128 * 2 ** 20;

/** The least of the ranks' shares of their hosts, since all must choose the same method. */
async function leastShare(comm: Communicator): Promise<number> {
  // The starter's other ranks need memory too, whether or not they take part in this job.
  const [memory, started] = [usableMemory(), schedulerJob()?.localSize ?? 1];
  const shareAmong = (ranks: number): number => Math.min(memory / ranks, Math.max(addressSpace(), LEAST_CEILING));
  if (comm.size === 1) return shareAmong(started);
  const host = hostname();
  const neighbours = (await comm.allgather(host)).filter((other) => other === host).length;
  return comm.allreduce(shareAmong(Math.max(neighbours, started)), { op: 'min' });
}

/** By default, data may fill a quarter of a rank's share of its host. Scratch files do well enough beyond that. */
export async function budgetOf({ memory }: CommonOptions, comm: Communicator): Promise<MemoryBudget> {
  if (typeof memory === 'number') return new MemoryBudget(memory, Math.max(memory, LEAST_CEILING), 0);
  const share = await leastShare(comm);
  const ceiling = Math.max(share, LEAST_CEILING);
  return new MemoryBudget(Math.min(share / 4, 2 ** 30), ceiling, ceiling);
}

/**
 * Without the files that were kept mapped, whose pages are the system's to reclaim. On Linux, `maxRSS` starts from that of
 * the parent process, and the high-water mark does not.
 */
export function peakMemory({ mapped }: MemoryBudget): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  const peak = 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
  return Math.max(peak - mapped, process.memoryUsage.rss());
}
