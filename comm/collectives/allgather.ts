/** Allgather of values, by recursive doubling. */
import type { Channel } from '../channel.ts';

export async function allgather<T>(channel: Channel, value: T): Promise<T[]> {
  const { placeOf } = channel.hosts;
  let known = [value]; // the values at consecutive places, this rank's among them
  for (const { action, peer, span } of channel.steps) {
    if (action === 'give' || action === 'share') await channel.sendValue(known, peer);
    else if (action === 'adopt') known = await channel.receiveValue<T[]>(peer);
    else {
      const theirs = await (action === 'swap'
        ? channel.exchangeValues<T[]>(known, peer, peer)
        : channel.receiveValue<T[]>(peer));
      known = span.start < placeOf[channel.rank] ? theirs.concat(known) : known.concat(theirs);
    }
  }
  return Array.from(placeOf, (place) => known[place]);
}
