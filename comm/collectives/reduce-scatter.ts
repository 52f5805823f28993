/**
 * Reduce-scatter: short slices by recursive halving, in the opening's own steps; long ones around a ring.
 * Each leaves the result in this rank's slice, and may leave partial results in the others.
 */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { accumulate, type Op } from '../elementwise.ts';
import { agree } from './agree.ts';
import { copy, hasShortSlices, type Slices } from './slices.ts';
import { along, type Step } from './topology.ts';

export async function reduceScatter(channel: Channel, call: string, slices: Slices, op: Op): Promise<void> {
  if (channel.size === 1) return;
  if (hasShortSlices(channel, slices.array.byteLength)) return byHalving(channel, call, slices, op);
  await agree(channel, call);
  await reduceScatterAroundRing(channel, slices, op);
}

/** It works on a copy, so a mismatch that comes to light midway leaves the caller's array as it was. */
async function byHalving(channel: Channel, call: string, slices: Slices, op: Op): Promise<void> {
  const { order, positions, sent, received } = channel.halving;
  const work = slices.arranged(channel.work.like(slices.array), order, positions);
  const kept = (step: Step): TypedArray => work.within(received(step));
  slices.copyTo(work);
  await agree(channel, call, {
    outgoing: (step) => work.within(sent(step)),
    room: (step) => (step.action === 'adopt' ? kept(step) : channel.incoming.like(kept(step))),
    take(step, data) {
      if (step.action !== 'adopt') accumulate(kept(step), data as TypedArray, op, channel.tuning.add);
    },
  });
  copy(work.of(channel.rank), slices.of(channel.rank));
}

/**
 * The partial result for a slice starts at the place after its owner's, and gains one rank's share at each of p − 1
 * steps. Each rank sends less than the array once, whatever p is, and so does each host.
 */
export async function reduceScatterAroundRing(channel: Channel, slices: Slices, op: Op): Promise<void> {
  const { hosts, rank, size } = channel;
  const behind = Array.from({ length: size + 1 }, (_, places) => slices.of(along(hosts, rank, -places)));
  const length = Math.floor(channel.tuning.segmentBytes / slices.array.BYTES_PER_ELEMENT);
  const longest = behind.reduce((most, slice) => Math.max(most, slice.length), 0);
  for (let start = 0; start < longest; start += length) {
    for (let step = 1; step < size; step++) {
      const [outgoing, target] = [behind[step], behind[step + 1]].map((slice) => slice.subarray(start, start + length));
      const incoming = channel.incoming.like(target);
      await channel.exchange(outgoing, along(hosts, rank, 1), incoming, along(hosts, rank, -1));
      accumulate(target, incoming, op, channel.tuning.add);
    }
  }
}
