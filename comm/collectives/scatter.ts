/** Scatter: down a binomial tree, each node getting the values of its whole subtree. */
import type { Channel } from '../channel.ts';
import { binomialTree, rotate } from './topology.ts';

export async function scatter<T>(channel: Channel, values: T[], root: number): Promise<T> {
  const { parent, children, place } = binomialTree(channel.rank, channel.size, root);
  const subtree = parent === undefined ? rotate(values, root) : await channel.receiveValue<T[]>(parent);
  for (const { rank, start, end } of children.toReversed()) {
    await channel.sendValue(subtree.slice(start - place, end - place), rank);
  }
  return subtree[0];
}
