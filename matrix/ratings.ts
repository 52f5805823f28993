/** The known entries of a matrix of users by items, and how they reach the ranks that own them. */
import type { Communicator } from '../comm/communicator.ts';
import { alignedZeros, sum } from './dense.ts';
import type { SparsePanel } from './panel.ts';
import type { Range } from './partition.ts';

/** Rating e is `values[e]`, given by user `users[e]` to item `items[e]`. */
export interface Ratings {
  users: Int32Array;
  items: Int32Array;
  values: Float64Array;
}

export function allocateRatings(count: number): Ratings {
  const { buffer, byteOffset } = alignedZeros(2 * count);
  const [users, items] = [8, 12].map((bytes) => new Int32Array(buffer, byteOffset + bytes * count, count));
  return { users, items, values: new Float64Array(buffer, byteOffset, count) };
}

/** Ratings [start, end), sharing their memory. */
export function sliceRatings({ users, items, values }: Ratings, start: number, end?: number): Ratings {
  return { users: users.subarray(start, end), items: items.subarray(start, end), values: values.subarray(start, end) };
}

export function copyRating(from: Ratings, e: number, to: Ratings, at: number): void {
  to.users[at] = from.users[e];
  to.items[at] = from.items[e];
  to.values[at] = from.values[e];
}

/** The same ratings with the roles of users and items exchanged. */
export function swapped({ users, items, values }: Ratings): Ratings {
  return { users: items, items: users, values };
}

export function renumber(indices: Int32Array, numbers: Int32Array): void {
  for (let e = 0; e < indices.length; e++) indices[e] = numbers[indices[e]];
}

function endOfRun(indices: Int32Array, start: number): number {
  const index = indices[start];
  let end = start + 1;
  while (end < indices.length && indices[end] === index) end++;
  return end;
}

/** Adds to `counts` how often each index occurs. Ratings often come in runs of one user, which are counted at once. */
export function tally(counts: Int32Array, indices: Int32Array): Int32Array {
  for (let start = 0, end = 0; start < indices.length; start = end) {
    end = endOfRun(indices, start);
    counts[indices[start]] += end - start;
  }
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
  return parts.reduce<Int32Array>((counts, part) => tally(counts, part.users), new Int32Array(users));
}

function address(part: Ratings, owners: Int32Array, self: number, parcels: Ratings[], filled: Int32Array): void {
  for (let start = 0, end = 0; start < part.users.length; start = end) {
    end = endOfRun(part.users, start);
    const owner = owners[part.users[start]];
    if (owner !== self) for (let e = start; e < end; e++) copyRating(part, e, parcels[owner], filled[owner]++);
  }
}

/**
 * Sends each rating to the rank whose range holds its user, and returns this rank's in the order of their senders.
 * Its own `parts` are among them uncopied, with the ratings that were sent away, which `groupByUser` passes over.
 */
export async function exchange(comm: Communicator, parts: Ratings[], ranges: Range[]): Promise<Ratings[]> {
  if (comm.size === 1) return parts;
  const owners = ownersOf(ranges);
  const offsets = offsetsOf(countUsers(parts, owners.length));
  const parcels = ranges.map(({ start, end }, rank) =>
    allocateRatings(rank === comm.rank ? 0 : offsets[end] - offsets[start]),
  );
  const filled = new Int32Array(comm.size);
  for (const part of parts) address(part, owners, comm.rank, parcels, filled);
  return (await comm.alltoall(parcels)).flatMap((parcel, rank) => (rank === comm.rank ? parts : [parcel]));
}

function scatter({ users, items, values }: Ratings, first: number, next: Int32Array, target: SparsePanel): void {
  const { rows, indices, values: placed } = target;
  for (let start = 0, end = 0; start < users.length; start = end) {
    end = endOfRun(users, start);
    const row = users[start] - first;
    if (row < 0 || row >= rows) continue;
    for (let e = start, at = next[row]; e < end; e++, at++) {
      indices[at] = items[e];
      placed[at] = values[e];
    }
    next[row] += end - start;
  }
}

/** A row for each user in the range. Unlike a panel's, its entries are in the order given, and may repeat an item. */
export function groupByUser(parts: Ratings[], { start, end }: Range, [users, cols]: [number, number]): SparsePanel {
  const offsets = offsetsOf(countUsers(parts, users).subarray(start, end));
  const rows = end - start;
  const { items: indices, values } = allocateRatings(offsets[rows]);
  const grouped = { rows, cols, offsets, indices, values };
  const next = offsets.slice();
  for (const part of parts) scatter(part, start, next, grouped);
  return grouped;
}
