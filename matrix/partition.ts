import type { Communicator } from '../comm/communicator.ts';
import { sum } from './dense.ts';

/** The half-open range [start, end). */
export interface Range {
  start: number;
  end: number;
}

/** Part `part` of `count` things cut into `parts` runs, whose lengths differ by at most one. */
export function evenShare(count: number, parts: number, part: number): Range {
  const boundary = (index: number): number => index * Math.floor(count / parts) + Math.min(index, count % parts);
  return { start: boundary(part), end: boundary(part + 1) };
}

export function evenShares(count: number, parts: number): Range[] {
  return Array.from({ length: parts }, (_, part) => evenShare(count, parts, part));
}

/** Where this rank's `count` things lie among those of all ranks, which call it together. */
export async function placeOf(count: number, comm: Communicator): Promise<Range> {
  const start = sum((await comm.allgather(count)).slice(0, comm.rank));
  return { start, end: start + count };
}
