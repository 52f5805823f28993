/** Allgather in place: short slices by recursive doubling, in the opening's own steps; long ones around a ring. */
import type { Channel } from '../channel.ts';
import { agree } from './agree.ts';
import { aroundRing, gatheringHops, inSegments } from './ring.ts';
import { copy, hasShortSlices, type Slices } from './slices.ts';
import type { Step } from './topology.ts';

export async function allgatherSlices(channel: Channel, call: string, slices: Slices): Promise<void> {
  if (channel.size === 1) return;
  if (hasShortSlices(channel, slices.array.byteLength)) return byDoubling(channel, call, slices);
  await agree(channel, call);
  await aroundRing(channel, inSegments(channel, gatheringHops(channel, slices)));
}

/** The slices meet in a copy, where they stand by place, so that what a rank knows is always one piece. */
async function byDoubling(channel: Channel, call: string, slices: Slices): Promise<void> {
  const { rank, hosts } = channel;
  const work = slices.arranged(channel.work.like(slices.array), hosts.order, hosts.placeOf);
  const known = { start: hosts.placeOf[rank], end: hosts.placeOf[rank] + 1 };
  copy(slices.of(rank), work.of(rank));
  await agree(channel, call, {
    outgoing: ({ action }) => (action === 'share' ? work.array : work.within(known)),
    room: ({ action, span }) => (action === 'adopt' ? work.array : work.within(span)),
    take({ span }: Step) {
      known.start = Math.min(known.start, span.start);
      known.end = Math.max(known.end, span.end);
    },
  });
  work.copyTo(slices);
}
