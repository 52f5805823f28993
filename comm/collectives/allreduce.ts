/**
 * Allreduce: recursive doubling for a short array, else reduce-scatter and allgather, block by block.
 * The order of the operations depends on the length and the number of ranks alone, so every run gives the same bits.
 */
import { splitEvenly, type TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import type { Op } from '../elementwise.ts';
import { agree } from './agree.ts';
import { allgatherSlices } from './allgather.ts';
import { reduceScatter } from './reduce-scatter.ts';

export function allreduce(channel: Channel, call: string, array: TypedArray, op: Op): Promise<void> {
  return (array.byteLength <= channel.tuning.shortBytes ? agree : aroundRing)(channel, call, array, op);
}

async function aroundRing(channel: Channel, call: string, array: TypedArray, op: Op): Promise<void> {
  const { segmentBytes } = channel.tuning;
  await agree(channel, call);
  // With one segment per rank in a block, a reduced segment is sent on before it leaves the cache.
  const blockLength = channel.size * Math.floor(segmentBytes / array.BYTES_PER_ELEMENT);
  for (let start = 0; start < array.length; start += blockLength) {
    const slices = splitEvenly(array.subarray(start, start + blockLength), channel.size);
    await reduceScatter(channel, slices, op);
    await allgatherSlices(channel, slices);
  }
}
