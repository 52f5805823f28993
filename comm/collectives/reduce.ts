/**
 * Reduce: up a tree that always hangs from rank 0. The result then takes one more hop to any other root.
 * A `combine` that does not commute must see consecutive runs of ranks in order, so a host can merge only such runs.
 */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { type Add, accumulate, type Op } from '../elementwise.ts';
import { treeNode } from './topology.ts';

/** `a` stands for lower ranks than `b`. */
export type Combine<T> = (a: T, b: T) => T | Promise<T>;

export interface Reduction<T> {
  readonly combine: Combine<T>;
  readonly commutative: boolean;
}

export async function reduce<T>(channel: Channel, value: T, how: Reduction<T>, root: number): Promise<T | undefined> {
  const { combine, commutative } = how;
  const { parent, children } = treeNode(commutative ? channel.hosts : channel.hosts.consecutive, channel.rank, 0);
  let partial = value;
  for (const child of children) partial = await combine(partial, await channel.receiveValue<T>(child.rank));
  if (parent === undefined && root === 0) return partial;
  await channel.sendValue(partial, parent ?? root);
  return channel.rank === root ? channel.receiveValue<T>(0) : undefined;
}

/** Accumulates into `b`, which came off the wire, so that the caller's array is left as it was. */
export function elementwise(op: Op, add?: Add): Reduction<TypedArray> {
  return {
    commutative: true,
    combine(a, b) {
      accumulate(b, a, op, add);
      return b;
    },
  };
}
