/**
 * Long slices around a ring. Each rank sends to the next place and receives from the one before, so it sends less than
 * the array once in a reduce-scatter or an allgather, whatever p is, and so does each host.
 *
 * A hop passes on what the hop before it brought, so one chain of hops would stall whenever a neighbour was late. The
 * slices are therefore cut into segments, each with a chain of its own, and two chains take turns.
 */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { accumulate, type Op } from '../elementwise.ts';
import type { Slices } from './slices.ts';
import { along } from './topology.ts';

/** With an `op`, what arrives is combined with the target. Without, it replaces it. */
interface Hop {
  outgoing: TypedArray;
  target: TypedArray;
  op?: Op;
}

function hops({ hosts, rank, size }: Channel, slices: Slices, first: number, op?: Op): Hop[] {
  const behind = (places: number): TypedArray => slices.of(along(hosts, rank, -places));
  return Array.from({ length: size - 1 }, (_, hop) => {
    return { outgoing: behind(first + hop), target: behind(first + hop + 1), op };
  });
}

/** The partial result for a slice starts at the place after its owner's, and gains one rank's share at each hop. */
export function reducingHops(channel: Channel, slices: Slices, op: Op): Hop[] {
  return hops(channel, slices, 1, op);
}

/** Each slice starts at its owner. */
export function gatheringHops(channel: Channel, slices: Slices): Hop[] {
  return hops(channel, slices, 0);
}

/** A chain for each segment of the slices that these hops carry, which between them are all the slices. */
export function inSegments({ tuning }: Channel, whole: Hop[]): Hop[][] {
  const length = Math.floor(tuning.segmentBytes / whole[0].target.BYTES_PER_ELEMENT);
  const longest = whole.reduce((most, { target }) => Math.max(most, target.length), whole[0].outgoing.length);
  return Array.from({ length: Math.ceil(longest / length) }, (_, segment) => {
    const cut = (slice: TypedArray): TypedArray => slice.subarray(segment * length, (segment + 1) * length);
    return whole.map(({ outgoing, target, op }) => ({ outgoing: cut(outgoing), target: cut(target), op }));
  });
}

/** Follows each chain of hops to its end. All ranks give as many chains, and all chains have as many hops. */
export async function aroundRing(channel: Channel, chains: Hop[][]): Promise<void> {
  const { hosts, rank, tuning, rooms } = channel;
  const [next, previous] = [along(hosts, rank, 1), along(hosts, rank, -1)];
  const underWay: (() => Promise<void>)[] = [];
  const start = ({ outgoing, target, op }: Hop, turn: number): void => {
    const incoming = op ? rooms[turn].like(target) : target;
    const arrival = channel.exchange(outgoing, next, incoming, previous);
    arrival.catch(() => {}); // The other chain's failure may be reported first.
    underWay[turn] = async () => {
      await arrival;
      if (op) accumulate(target, incoming, op, tuning.add);
    };
  };
  for (let first = 0; first < chains.length; first += rooms.length) {
    for (let hop = 0; hop < chains[first].length; hop++) {
      for (const [turn, chain] of chains.slice(first, first + rooms.length).entries()) {
        await underWay[turn]?.();
        start(chain[hop], turn);
      }
    }
  }
  for (const finish of underWay) await finish();
}
