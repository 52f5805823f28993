/**
 * Allreduce: recursive doubling for a short array, else reduce-scatter and allgather.
 * The order of the operations depends on the length and the ranks' hosts alone, so every run gives the same bits.
 */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { accumulate, type Op } from '../elementwise.ts';
import { agree } from './agree.ts';
import { allgatherSlices } from './allgather-slices.ts';
import { reduceScatter } from './reduce-scatter.ts';
import { aroundRing, gatheringHops, reducingHops } from './ring.ts';
import { hasShortSlices, Slices } from './slices.ts';

export function allreduce(channel: Channel, call: string, array: TypedArray, op: Op): Promise<void> {
  if (array.byteLength <= channel.tuning.shortBytes) return whole(channel, call, array, op);
  return (hasShortSlices(channel, array.byteLength) ? inShortSlices : inLongSlices)(channel, call, array, op);
}

function whole(channel: Channel, call: string, array: TypedArray, op: Op): Promise<void> {
  const incoming = channel.incoming.like(array);
  return agree(channel, call, {
    outgoing: () => array,
    room: ({ action }) => (action === 'adopt' ? array : incoming),
    take({ action }) {
      if (action !== 'adopt') accumulate(array, incoming, op, channel.tuning.add);
    },
  });
}

async function inShortSlices(channel: Channel, call: string, array: TypedArray, op: Op): Promise<void> {
  const slices = Slices.even(array, channel.hosts.placeOf);
  await reduceScatter(channel, call, slices, op);
  await allgatherSlices(channel, call, slices);
}

async function inLongSlices(channel: Channel, call: string, array: TypedArray, op: Op): Promise<void> {
  await agree(channel, call);
  // A block has a segment for each rank, and is gathered as soon as it is reduced, before it leaves the cache.
  const blockLength = channel.size * Math.floor(channel.tuning.segmentBytes / array.BYTES_PER_ELEMENT);
  const chains = Array.from({ length: Math.ceil(array.length / blockLength) }, (_, block) => {
    const slices = Slices.even(array.subarray(block * blockLength, (block + 1) * blockLength), channel.hosts.placeOf);
    return [...reducingHops(channel, slices, op), ...gatheringHops(channel, slices)];
  });
  await aroundRing(channel, chains);
}
