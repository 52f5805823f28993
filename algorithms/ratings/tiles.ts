/** The order in which SGD visits ratings: random, but with few enough users at a time that their rows stay in cache. */
import type { Factors } from '../../matrix/factors.ts';
import type { Range } from '../../matrix/partition.ts';
import type { Random } from '../../matrix/random.ts';
import { allocateRatings, copyRating, offsetsOf, ownersOf, type Ratings, sliceRatings } from '../../matrix/ratings.ts';
import { env } from './penalty.ts';

/** A strip has users whose factors take up at most so many bytes, and at most so many ratings. */
const STRIP = { bytes: env('SB', 1 << 17), ratings: 1 << 16 };

function endOfStrip(users: Int32Array, start: number, mostUsers: number): number {
  const limit = Math.min(users.length, start + STRIP.ratings);
  let end = start;
  while (end < limit && users[end] < users[start] + mostUsers) end++;
  return end;
}

/** Sorts a strip by block of items, in random order within each, and returns where the blocks start. */
function shuffleByBlock(
  strip: Ratings,
  blockOf: Int32Array,
  blocks: number,
  spare: Ratings,
  random: Random,
): Int32Array {
  const { length } = strip.items;
  const counts = new Int32Array(blocks);
  for (let e = 0; e < length; e++) counts[blockOf[strip.items[e]]]++;
  const offsets = offsetsOf(counts);
  const next = offsets.slice();
  for (const name of ['users', 'items', 'values'] as const) spare[name].set(strip[name]);
  for (let e = 0; e < length; e++) {
    const block = blockOf[spare.items[e]];
    const end = next[block]++;
    const place = offsets[block] + Math.floor(random.uniform(e) * (end + 1 - offsets[block]));
    copyRating(strip, place, strip, end);
    copyRating(spare, e, strip, place);
  }
  return offsets;
}

/** Reorders ratings that are in the order of their users, and returns the tiles of each block of items. */
export function cutTiles(ratings: Ratings, blocks: Range[], { cols, values }: Factors, random: Random): Ratings[][] {
  const [blockOf, spare] = [ownersOf(blocks), allocateRatings(STRIP.ratings)];
  const mostUsers = Math.ceil(STRIP.bytes / (cols * values.BYTES_PER_ELEMENT));
  const tiles = blocks.map((): Ratings[] => []);
  for (let start = 0, end = 0; start < ratings.users.length; start = end) {
    end = endOfStrip(ratings.users, start, mostUsers);
    const strip = sliceRatings(ratings, start, end);
    const offsets = shuffleByBlock(strip, blockOf, blocks.length, spare, random.stream(start));
    for (const [block, list] of tiles.entries()) list.push(sliceRatings(strip, offsets[block], offsets[block + 1]));
  }
  return tiles;
}
