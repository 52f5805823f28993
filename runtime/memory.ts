/** How much memory a rank may use, and how much it has used. */
import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { addressSpace } from '../base/address-space.ts';
import type { CommonOptions } from '../jobs/options/shared.ts';
import { MemoryBudget } from '../matrix/scratch.ts';

/** In bytes, as `MemoryBudget` takes them. */
export interface MemoryLimits {
  limit: number;
  ceiling: number;
  mappable: number;
}

/** However little `--memory` is, a method may hold this much beside it. */
const LEAST_CEILING = 128 * 2 ** 20;

/** By default, data may fill a quarter of a rank's share of the machine. Scratch files do well enough beyond that. */
export function memoryLimits({ memory }: CommonOptions, ranks: number): MemoryLimits {
  if (typeof memory === 'number') return { limit: memory, ceiling: Math.max(memory, LEAST_CEILING), mappable: 0 };
  const machine = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const share = Math.min(machine / Math.min(ranks, availableParallelism()), Math.max(addressSpace(), LEAST_CEILING));
  const ceiling = Math.max(share, LEAST_CEILING);
  return { limit: Math.min(share / 4, 2 ** 30), ceiling, mappable: ceiling };
}

export function budgetOf({ limit, ceiling, mappable }: MemoryLimits): MemoryBudget {
  return new MemoryBudget(limit, ceiling, mappable);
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
