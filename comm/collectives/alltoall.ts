/**
 * All-to-all (Bruck and others, 1997). A value that must go d places round the ring makes one hop for each digit of d in
 * base `radix`. So up to `radix` ranks trade directly, and more need only radix − 1 partners for each digit.
 */
import type { Channel } from '../channel.ts';
import { along } from './topology.ts';

export async function alltoall<T>(channel: Channel, values: T[]): Promise<T[]> {
  const { hosts, rank, size } = channel;
  const { radix } = channel.tuning;
  const held = values.map((_, distance) => values[along(hosts, rank, distance)]); // by the length of the whole journey
  for (let unit = 1; unit < size; unit *= radix) {
    for (let hop = unit; hop < Math.min(radix * unit, size); hop += unit) {
      const due: number[] = [];
      for (let first = hop; first < size; first += radix * unit) {
        for (let distance = first; distance < Math.min(first + unit, size); distance++) due.push(distance);
      }
      const outgoing = due.map((distance) => held[distance]);
      const arrived = await channel.exchangeValues<T[]>(outgoing, along(hosts, rank, hop), along(hosts, rank, -hop));
      for (const [at, distance] of due.entries()) held[distance] = arrived[at];
    }
  }
  const received = [...held];
  for (const [distance, value] of held.entries()) received[along(hosts, rank, -distance)] = value;
  return received;
}
