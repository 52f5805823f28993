/**
 * Reduce-scatter: short slices by recursive halving, in the opening's own steps; long ones around a ring.
 * Each leaves the result in this rank's slice, and may leave partial results in the others.
 */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { accumulate, type Op } from '../elementwise.ts';
import { agree } from './agree.ts';
import { aroundRing, inSegments, reducingHops } from './ring.ts';
import { copy, hasShortSlices, type Slices } from './slices.ts';
import type { Step } from './topology.ts';

export async function reduceScatter(channel: Channel, call: string, slices: Slices, op: Op): Promise<void> {
  if (channel.size === 1) return;
  if (hasShortSlices(channel, slices.array.byteLength)) return byHalving(channel, call, slices, op);
  await agree(channel, call);
  await aroundRing(channel, inSegments(channel, reducingHops(channel, slices, op)));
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
