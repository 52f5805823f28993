/**
 * Reduce: up a binomial tree. The tree always hangs from rank 0, so that `combine` sees consecutive runs of ranks in
 * order and need not commute. The result then takes one more hop to any other root.
 */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { accumulate, type Op } from '../elementwise.ts';
import { binomialTree } from './topology.ts';

/** `a` stands for lower ranks than `b`. */
export type Combine<T> = (a: T, b: T) => T | Promise<T>;

export async function reduce<T>(channel: Channel, value: T, combine: Combine<T>, root: number): Promise<T | undefined> {
  const { parent, children } = binomialTree(channel.rank, channel.size, 0);
  let partial = value;
  for (const child of children) partial = await combine(partial, await channel.receiveValue<T>(child.rank));
  if (parent === undefined && root === 0) return partial;
  await channel.sendValue(partial, parent ?? root);
  return channel.rank === root ? channel.receiveValue<T>(0) : undefined;
}

/** Accumulates into `b`, which came off the wire, so that the caller's array is left as it was. */
export function elementwise(op: Op): Combine<TypedArray> {
  return (a, b) => {
    accumulate(b, a, op);
    return b;
  };
}
