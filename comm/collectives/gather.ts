/** Gather: up a binomial tree, each node passing on the values of its whole subtree. */
import type { Channel } from '../channel.ts';
import { binomialTree, rotate } from './topology.ts';

export async function gather<T>(channel: Channel, value: T, root: number): Promise<T[] | undefined> {
  const { parent, children } = binomialTree(channel.rank, channel.size, root);
  let subtree = [value];
  for (const child of children) subtree = subtree.concat(await channel.receiveValue<T[]>(child.rank));
  if (parent === undefined) return rotate(subtree, -root);
  await channel.sendValue(subtree, parent);
  return undefined;
}
