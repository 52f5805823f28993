/** The order in which SGD visits ratings: random, but among so few users and items at a time that they stay in cache. */
import type { Factors } from '../../matrix/factors.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import type { Random } from '../../matrix/random.ts';
import { allocateRatings, copyRating, offsetsOf, ownersOf, type Ratings, sliceRatings } from '../../matrix/ratings.ts';

/** The factors of a strip of users take up at most so many bytes, and so do those of a band of items. */
const CACHE_BYTES = 1 << 17;
const STRIP_RATINGS = 1 << 16;

function endOfStrip(users: Int32Array, start: number, mostUsers: number): number {
  const limit = Math.min(users.length, start + STRIP_RATINGS);
  let end = start;
  while (end < limit && users[end] < users[start] + mostUsers) end++;
  return end;
}

/** Sorts a strip by band of items, in random order within each, and returns where the bands start. */
function shuffleByBand(strip: Ratings, bandOf: Int32Array, bands: number, spare: Ratings, random: Random): Int32Array {
  const { length } = strip.items;
  const counts = new Int32Array(bands);
  for (let e = 0; e < length; e++) counts[bandOf[strip.items[e]]]++;
  const offsets = offsetsOf(counts);
  const next = offsets.slice();
  for (const name of ['users', 'items', 'values'] as const) spare[name].set(strip[name]);
  for (let e = 0; e < length; e++) {
    const band = bandOf[spare.items[e]];
    const end = next[band]++;
    const place = offsets[band] + Math.floor(random.uniform(e) * (end + 1 - offsets[band]));
    copyRating(strip, place, strip, end);
    copyRating(spare, e, strip, place);
  }
  return offsets;
}

function cut({ start, end }: Range, parts: number): Range[] {
  const shares = Array.from({ length: parts }, (_, part) => evenShare(end - start, parts, part));
  return shares.map((share) => ({ start: start + share.start, end: start + share.end }));
}

/** Reorders ratings that are in the order of their users. Returns, for each block of items, a tile from each strip. */
export function cutTiles(
  ratings: Ratings,
  blocks: Range[],
  { rows, cols, values }: Factors,
  random: Random,
): Ratings[][] {
  const cachedRows = Math.ceil(CACHE_BYTES / (cols * values.BYTES_PER_ELEMENT));
  const perBlock = Math.ceil(rows / blocks.length / cachedRows);
  const bands = blocks.flatMap((block) => cut(block, perBlock));
  const [bandOf, spare] = [ownersOf(bands), allocateRatings(STRIP_RATINGS)];
  const tiles = blocks.map((): Ratings[] => []);
  for (let start = 0, end = 0; start < ratings.users.length; start = end) {
    end = endOfStrip(ratings.users, start, cachedRows);
    const strip = sliceRatings(ratings, start, end);
    const offsets = shuffleByBand(strip, bandOf, bands.length, spare, random.stream(start));
    for (const [block, list] of tiles.entries()) {
      list.push(sliceRatings(strip, offsets[block * perBlock], offsets[(block + 1) * perBlock]));
    }
  }
  return tiles;
}
