/** The order in which SGD visits ratings: shuffled, but among so few users and items at a time that they stay in cache. */

import { kernels } from '../../kernels/index.ts';
import type { Factors } from '../../matrix/factors.ts';
import { evenShares, type Range } from '../../matrix/partition.ts';
import type { Random } from '../../matrix/random.ts';
import {
  allocateRatings,
  countIndices,
  firstFrom,
  listsOf,
  offsetsOf,
  ownersOf,
  type Ratings,
  sliceRatings,
} from '../../matrix/ratings.ts';

/** The factors of a strip of users take up at most so many bytes, and so do those of a band of items. */
const CACHE_BYTES = 1 << 17;
const STRIP_RATINGS = 1 << 16;

function endOfStrip(users: Int32Array, start: number, mostUsers: number): number {
  return start + firstFrom(users.subarray(start, start + STRIP_RATINGS), users[start] + mostUsers);
}

function commonDivisor(a: number, b: number): number {
  return b === 0 ? a : commonDivisor(b, a % b);
}

/** Steps of about the golden section of a circle visit each of its places once, and neighbours far apart in time. */
function strideThrough(length: number): number {
  let stride = Math.round(0.618034 * length);
  while (commonDivisor(stride, length) > 1) stride++;
  return stride;
}

/** Sorts a strip by band of items, shuffled within each, and returns where the bands start. */
function sortByBand(strip: Ratings, bandOf: Int32Array, bands: number, spare: Ratings, random: Random): Int32Array {
  const { length } = strip.values;
  const copy = sliceRatings(spare, 0, length);
  copy.items.set(strip.items);
  kernels.renumber(copy.items, bandOf);
  const offsets = offsetsOf(countIndices([copy.items], bands));
  for (const list of ['users', 'items', 'values'] as const) copy[list].set(strip[list]);
  const [start, stride] = [Math.floor(random.uniform(0) * length), strideThrough(length)];
  kernels.bucketRatings(...listsOf(strip), ...listsOf(copy), offsets.slice(), bandOf, copy.items, start, stride);
  return offsets;
}

function cut({ start, end }: Range, parts: number): Range[] {
  return evenShares(end - start, parts).map((share) => ({ start: start + share.start, end: start + share.end }));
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
    const offsets = sortByBand(strip, bandOf, bands.length, spare, random.stream(start));
    for (const [block, list] of tiles.entries()) {
      list.push(sliceRatings(strip, offsets[block * perBlock], offsets[(block + 1) * perBlock]));
    }
  }
  return tiles;
}
