/** Gather: up a tree, each node passing on the values of its whole subtree. */
import type { Channel } from '../channel.ts';
import { treeNode } from './topology.ts';

export async function gather<T>(channel: Channel, value: T, root: number): Promise<T[] | undefined> {
  const { parent, children, positionOf } = treeNode(channel.hosts, channel.rank, root);
  let subtree = [value];
  for (const child of children) subtree = subtree.concat(await channel.receiveValue<T[]>(child.rank));
  if (parent === undefined) return subtree.map((_, rank) => subtree[positionOf(rank)]);
  await channel.sendValue(subtree, parent);
  return undefined;
}
