/**
 * Reduce-scatter around a ring. The partial result for slice s starts at rank s + 1 and gains one rank's share at each
 * of p − 1 steps, so it is complete on reaching rank s. Each rank sends less than the array once, whatever p is.
 */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { accumulate, type Op } from '../elementwise.ts';
import { around } from './topology.ts';

/** Leaves the result in slices[rank], and partial results in the others. */
export async function reduceScatter(channel: Channel, slices: TypedArray[], op: Op): Promise<void> {
  const { rank, size } = channel;
  const length = Math.floor(channel.tuning.segmentBytes / slices[0].BYTES_PER_ELEMENT);
  const longest = Math.max(...slices.map((slice) => slice.length));
  for (let start = 0; start < longest; start += length) {
    const segment = (slice: number): TypedArray => slices[around(slice, size)].subarray(start, start + length);
    for (let step = 1; step < size; step++) {
      const target = segment(rank - step - 1);
      const incoming = channel.scratchLike(target);
      await channel.exchange(segment(rank - step), around(rank + 1, size), incoming, around(rank - 1, size));
      accumulate(target, incoming, op);
    }
  }
}
