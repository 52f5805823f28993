/**
 * Broadcast: the envelope spreads with the opening, and its arrays follow down a tree. A long array is instead scattered
 * down the tree and allgathered (van de Geijn), so that the root need not send all of it log₂ p times.
 */
import { NO_BYTES, type TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import type { Span } from '../hosts.ts';
import { pack, unpack } from '../parcel.ts';
import { agree } from './agree.ts';
import { allgatherSlices } from './allgather-slices.ts';
import { Slices } from './slices.ts';
import { type TreeNode, treeNode } from './topology.ts';

/** Up to this many ranks the tree is two levels deep, and scattering saves nothing. */
const SHALLOW_TREE = 4;

export async function broadcast<T>(channel: Channel, call: string, value: T | undefined, root: number): Promise<T> {
  if (channel.size === 1) return value as T;
  const sent = channel.rank === root ? pack(value) : undefined;
  const envelope = await spread(channel, call, sent?.envelope ?? NO_BYTES, root);
  const result = sent ? { value, arrays: sent.arrays } : unpack(envelope, value);
  const node = treeNode(channel.hosts, channel.rank, root);
  for (const array of result.arrays) {
    if (channel.size <= SHALLOW_TREE || array.byteLength <= channel.tuning.shortBytes) {
      await passDown(channel, node, () => array);
    } else {
      const slices = Slices.even(
        array,
        channel.hosts.placeOf.map((_, rank) => node.positionOf(rank)),
      );
      await passDown(channel, node, (span) => slices.within(span));
      await allgatherSlices(channel, call, slices);
    }
  }
  return result.value as T;
}

/** Only the root starts with an envelope. It is not sent back to the side from which it came. */
async function spread(channel: Channel, call: string, own: ArrayBufferView, root: number): Promise<ArrayBufferView> {
  const place = channel.hosts.placeOf[root];
  let envelope = own;
  await agree(channel, call, {
    outgoing: ({ action, span }) =>
      action === 'share' && span.start <= place && place < span.end ? NO_BYTES : envelope,
    room: () => undefined,
    take(_, data) {
      if (data.byteLength > 0) envelope = data;
    },
  });
  return envelope;
}

/** Gives each node the part for its subtree. */
async function passDown(channel: Channel, node: TreeNode, partFor: (subtree: Span) => TypedArray): Promise<void> {
  if (node.parent !== undefined) await channel.receive(partFor(node.span), node.parent);
  for (const child of node.children.toReversed()) await channel.send(partFor(child), child.rank);
}
