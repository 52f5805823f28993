/** Scatter: down a tree, each node getting the values of its whole subtree. */
import type { Channel } from '../channel.ts';
import { treeNode } from './topology.ts';

export async function scatter<T>(channel: Channel, values: T[], root: number): Promise<T> {
  const { parent, children, span, rankAt } = treeNode(channel.hosts, channel.rank, root);
  const subtree =
    parent === undefined ? values.map((_, at) => values[rankAt(at)]) : await channel.receiveValue<T[]>(parent);
  for (const { rank, start, end } of children.toReversed()) {
    await channel.sendValue(subtree.slice(start - span.start, end - span.start), rank);
  }
  return subtree[0];
}
