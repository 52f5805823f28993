/**
 * Broadcast: down a binomial tree. A long array is instead scattered down the tree and allgathered (van de Geijn), so
 * that the root sends it less than twice and not log₂ p times.
 */
import { splitEvenly, type TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { pack, unpack } from '../parcel.ts';
import { allgatherSlices } from './allgather.ts';
import { binomialTree, rotate, type TreeNode } from './topology.ts';

/** Up to this many ranks the tree is two levels deep, and scattering saves nothing. */
const SHALLOW_TREE = 4;

export async function broadcast<T>(channel: Channel, value: T | undefined, root: number): Promise<T> {
  if (channel.size === 1) return value as T;
  const node = binomialTree(channel.rank, channel.size, root);
  const sent = channel.rank === root ? pack(value) : undefined;
  const envelope = await passDown(channel, node, sent?.envelope);
  const result = sent ? { value, arrays: sent.arrays } : unpack(envelope, value);
  for (const array of result.arrays) {
    if (channel.size <= SHALLOW_TREE || array.byteLength <= channel.tuning.shortBytes) {
      await passDown(channel, node, array);
    } else {
      await scatterDown(channel, node, array);
      await allgatherSlices(channel, rotate(splitEvenly(array, channel.size), -root));
    }
  }
  return result.value as T;
}

async function passDown(channel: Channel, node: TreeNode, own: ArrayBufferView | undefined): Promise<ArrayBufferView> {
  const data = node.parent === undefined ? (own as ArrayBufferView) : (await channel.receive(own, node.parent)).data;
  for (const child of node.children.toReversed()) await channel.send(data, child.rank);
  return data;
}

/** Gives each node the even slices at the places of its subtree. */
async function scatterDown(channel: Channel, { parent, children, place }: TreeNode, array: TypedArray): Promise<void> {
  const slices = splitEvenly(array, channel.size);
  if (parent !== undefined) {
    for (const slice of slices.slice(place, children.at(-1)?.end ?? place + 1)) await channel.receive(slice, parent);
  }
  for (const { rank, start, end } of children.toReversed()) {
    for (const slice of slices.slice(start, end)) await channel.send(slice, rank);
  }
}
