/** Allgather: values by recursive doubling, in ⌈log₂ p⌉ steps; slices of one array around a ring, in place. */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { around } from './topology.ts';

export async function allgather<T>(channel: Channel, value: T): Promise<T[]> {
  let known = [value]; // the values of consecutive ranks, this one among them
  for (const { action, peer } of channel.butterfly) {
    if (action === 'give') await channel.sendValue(known, peer);
    else if (action === 'adopt') known = await channel.receiveValue<T[]>(peer);
    else {
      const theirs = await (action === 'swap'
        ? channel.exchangeValues<T[]>(known, peer, peer)
        : channel.receiveValue<T[]>(peer));
      known = peer < channel.rank ? theirs.concat(known) : known.concat(theirs);
    }
  }
  return known;
}

/** Rank r starts with slices[r]. In each of p − 1 steps it passes on the slice that it got last. */
export async function allgatherSlices(channel: Channel, slices: TypedArray[]): Promise<void> {
  const { rank, size } = channel;
  for (let step = 0; step < size - 1; step++) {
    const outgoing = slices[around(rank - step, size)];
    const incoming = slices[around(rank - step - 1, size)];
    await channel.exchange(outgoing, around(rank + 1, size), incoming, around(rank - 1, size));
  }
}
