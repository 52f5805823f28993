/** The known entries of a matrix of users by items, and how they reach the ranks that own them. */
import type { Communicator } from '../comm/communicator.ts';
import { kernels } from '../kernels/index.ts';
import { alignedZeros, sum } from './dense.ts';
import type { SparsePanel } from './panel.ts';
import type { Range } from './partition.ts';

/** Rating e is `values[e]`, given by user `users[e]` to item `items[e]`. Pairs have no values, which stands for ones. */
export interface Ratings {
  users: Int32Array;
  items: Int32Array;
  values: Float64Array;
}

export function allocateIndices(count: number): Int32Array {
  const { buffer, byteOffset } = alignedZeros(Math.ceil(count / 2));
  return new Int32Array(buffer, byteOffset, count);
}

export function allocateRatings(count: number, valued = true): Ratings {
  const valueCount = valued ? count : 0;
  const { buffer, byteOffset } = alignedZeros(valueCount + count);
  const [users, items] = [0, count].map((at) => new Int32Array(buffer, byteOffset + 8 * valueCount + 4 * at, count));
  return { users, items, values: new Float64Array(buffer, byteOffset, valueCount) };
}

export function hasValues(parts: { values: ArrayLike<number> }[]): boolean {
  return parts.some(({ values }) => values.length > 0);
}

/** Ratings [start, end), sharing their memory. */
export function sliceRatings({ users, items, values }: Ratings, start: number, end?: number): Ratings {
  return { users: users.subarray(start, end), items: items.subarray(start, end), values: values.subarray(start, end) };
}

/** The lists in the order in which kernels take them. */
export function listsOf({ users, items, values }: Ratings): [Int32Array, Int32Array, Float64Array] {
  return [users, items, values];
}

/** The same ratings with the roles of users and items exchanged. */
export function swapped({ users, items, values }: Ratings): Ratings {
  return { users: items, items: users, values };
}

/** Where the first number that is `least` or more stands in a rising list. */
export function firstFrom(list: Int32Array | Float64Array, least: number): number {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (list[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** How often each index below `length` occurs in the lists. */
export function countIndices(lists: Int32Array[], length: number): Int32Array {
  const counts = new Int32Array(length);
  for (const list of lists) kernels.tally(counts, list);
  return counts;
}

/** Where each run starts when runs of these lengths follow one another, and where the last ends. */
export function offsetsOf(counts: Int32Array): Int32Array {
  const offsets = new Int32Array(counts.length + 1);
  for (let i = 0; i < counts.length; i++) offsets[i + 1] = offsets[i] + counts[i];
  return offsets;
}

/** Cuts the indices into `parts` runs that have about the same total count. */
export function balancedRanges(counts: Int32Array, parts: number): Range[] {
  const total = sum(counts);
  let [end, passed] = [0, 0];
  return Array.from({ length: parts }, (_, part) => {
    const start = end;
    while (end < counts.length && passed + counts[end] / 2 <= (total * (part + 1)) / parts) passed += counts[end++];
    return { start, end };
  });
}

/** For each index, which of the ranges it lies in. */
export function ownersOf(ranges: Range[]): Int32Array {
  const owners = new Int32Array(ranges[ranges.length - 1].end);
  for (const [owner, { start, end }] of ranges.entries()) owners.fill(owner, start, end);
  return owners;
}

function countUsers(parts: Ratings[], users: number): Int32Array {
  return countIndices(
    parts.map((part) => part.users),
    users,
  );
}

/** Copies each rating to the bucket of its user, unless that is negative. Bucket b starts at `offsets[b]`. */
function bucketByUser(into: Ratings, offsets: Int32Array, parts: Ratings[], bucketOf: Int32Array): void {
  const next = offsets.slice();
  for (const part of parts) kernels.bucketRatings(...listsOf(into), ...listsOf(part), next, bucketOf, part.users, 0, 1);
}

/**
 * Sends each rating to the rank whose range holds its user, and returns this rank's in the order of their senders.
 * Its own `parts` are among them uncopied, with the ratings that were sent away, which `groupByUser` passes over.
 */
export async function exchange(comm: Communicator, parts: Ratings[], ranges: Range[]): Promise<Ratings[]> {
  if (comm.size === 1) return parts;
  const owners = ownersOf(ranges).fill(-1, ranges[comm.rank].start, ranges[comm.rank].end);
  const counts = countUsers(parts, owners.length);
  const sizes = ranges.map(({ start, end }, rank) => (rank === comm.rank ? 0 : sum(counts.subarray(start, end))));
  const offsets = offsetsOf(Int32Array.from(sizes));
  const leaving = allocateRatings(offsets[comm.size], hasValues(parts));
  bucketByUser(leaving, offsets, parts, owners);
  const parcels = ranges.map((_, rank) => sliceRatings(leaving, offsets[rank], offsets[rank + 1]));
  return (await comm.alltoall(parcels)).flatMap((parcel, rank) => (rank === comm.rank ? parts : [parcel]));
}

/**
 * A row for each user in the range. Unlike a panel's, its entries are in the order given, may repeat an item, and have
 * no values if no part has.
 */
export function groupByUser(parts: Ratings[], { start, end }: Range, [users, cols]: [number, number]): SparsePanel {
  const offsets = offsetsOf(countUsers(parts, users).subarray(start, end));
  const rows = end - start;
  const rowOf = new Int32Array(users).fill(-1);
  for (let row = 0; row < rows; row++) rowOf[start + row] = row;
  const [items, values] = [allocateIndices(offsets[rows]), alignedZeros(hasValues(parts) ? offsets[rows] : 0)];
  bucketByUser({ users: new Int32Array(0), items, values }, offsets, parts, rowOf);
  return { rows, cols, offsets, indices: items, values };
}
