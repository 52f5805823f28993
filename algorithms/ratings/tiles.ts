/** The order in which SGD visits ratings: shuffled, but among so few users and items at a time that they stay in cache. */
import type { Factors } from '../../matrix/factors.ts';
import { evenShares, type Range } from '../../matrix/partition.ts';
import type { Random } from '../../matrix/random.ts';
import { allocateRatings, offsetsOf, ownersOf, type Ratings, sliceRatings } from '../../matrix/ratings.ts';

/** The factors of a strip of users take up at most so many bytes, and so do those of a band of items. */
const CACHE_BYTES = 1 << 17;
const STRIP_RATINGS = 1 << 16;

function endOfStrip(users: Int32Array, start: number, mostUsers: number): number {
  const limit = Math.min(users.length, start + STRIP_RATINGS);
  let end = start;
  while (end < limit && users[end] < users[start] + mostUsers) end++;
  return end;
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

/** Fills `order` with positions sorted by band of items, shuffled within each, and returns where the bands start. */
function orderByBand(
  order: Int32Array,
  items: Int32Array,
  bandOf: Int32Array,
  bands: number,
  random: Random,
): Int32Array {
  const counts = new Int32Array(bands);
  for (let e = 0; e < items.length; e++) counts[bandOf[items[e]]]++;
  const offsets = offsetsOf(counts);
  const next = offsets.slice();
  const stride = strideThrough(items.length);
  for (let left = items.length, e = Math.floor(random.uniform(0) * left); left > 0; left--) {
    order[next[bandOf[items[e]]]++] = e;
    e = (e + stride) % items.length;
  }
  return offsets;
}

function reorder({ users, items, values }: Ratings, order: Int32Array, spare: Ratings): void {
  const { users: oldUsers, items: oldItems, values: oldValues } = spare;
  oldUsers.set(users);
  oldItems.set(items);
  oldValues.set(values);
  for (let at = 0; at < users.length; at++) {
    const e = order[at];
    users[at] = oldUsers[e];
    items[at] = oldItems[e];
    values[at] = oldValues[e];
  }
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
  const [bandOf, order, spare] = [ownersOf(bands), new Int32Array(STRIP_RATINGS), allocateRatings(STRIP_RATINGS)];
  const tiles = blocks.map((): Ratings[] => []);
  for (let start = 0, end = 0; start < ratings.users.length; start = end) {
    end = endOfStrip(ratings.users, start, cachedRows);
    const strip = sliceRatings(ratings, start, end);
    const offsets = orderByBand(order, strip.items, bandOf, bands.length, random.stream(start));
    reorder(strip, order, spare);
    for (const [block, list] of tiles.entries()) {
      list.push(sliceRatings(strip, offsets[block * perBlock], offsets[(block + 1) * perBlock]));
    }
  }
  return tiles;
}
