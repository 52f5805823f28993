/** All-to-all by pairwise exchange: in step s, rank r sends to r + s and receives from r − s, so no rank is crowded. */
import type { Channel } from '../channel.ts';
import { around } from './topology.ts';

export async function alltoall<T>(channel: Channel, values: T[]): Promise<T[]> {
  const { rank, size } = channel;
  const received = [...values];
  for (let step = 1; step < size; step++) {
    const to = around(rank + step, size);
    const from = around(rank - step, size);
    received[from] = await channel.exchangeValues<T>(values[to], to, from);
  }
  return received;
}
