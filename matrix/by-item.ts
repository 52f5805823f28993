/** Ratings that the ranks hold by user, as rows for the ranks that own their items. */
import type { Communicator } from '../comm/communicator.ts';
import { alignedZeros } from './dense.ts';
import type { SparsePanel } from './panel.ts';
import type { Range } from './partition.ts';
import { allocateIndices, groupByUser, hasValues, offsetsOf, type Ratings, swapped } from './ratings.ts';

/** A loop copies fewer entries than this in less time than it takes to make a view of them. */
const LONG_RUN = 64;

/** Some consecutive rows, sharing their memory. Row i starts at entry offsets[i] − offsets[0]. */
type Runs = Pick<SparsePanel, 'offsets' | 'indices' | 'values'>;

function runsOf({ offsets, indices, values }: SparsePanel, { start, end }: Range): Runs {
  const [first, last] = [offsets[start], offsets[end]];
  return {
    offsets: offsets.subarray(start, end + 1),
    indices: indices.subarray(first, last),
    values: values.subarray(first, last),
  };
}

/** Copies each run of a list to where `next` says that its row goes on. */
function appendRuns<T extends Int32Array | Float64Array>(
  into: T,
  next: Int32Array,
  offsets: Int32Array,
  list: T,
): void {
  for (let row = 0, e = 0; e < list.length; row++) {
    const end = offsets[row + 1] - offsets[0];
    if (end - e >= LONG_RUN) into.set(list.subarray(e, end), next[row]);
    else for (let at = next[row]; e < end; e++) into[at++] = list[e];
    e = end;
  }
}

/** Each row has the entries of that row in each part in turn. */
function joinRuns(parts: Runs[], rows: number, cols: number): SparsePanel {
  const addLengths = (to: Int32Array, { offsets }: Runs): Int32Array => {
    for (let row = 0; row < rows; row++) to[row] += offsets[row + 1] - offsets[row];
    return to;
  };
  const offsets = offsetsOf(parts.reduce(addLengths, new Int32Array(rows)));
  const [indices, values] = [allocateIndices(offsets[rows]), alignedZeros(hasValues(parts) ? offsets[rows] : 0)];
  const next = offsets.slice();
  for (const part of parts) {
    appendRuns(indices, next, part.offsets, part.indices);
    appendRuns(values, next, part.offsets, part.values as Float64Array);
    addLengths(next, part);
  }
  return { rows, cols, offsets, indices, values };
}

/**
 * A row for each item in this rank's range, with the ratings of each set in turn, from all ranks in their order.
 * Each rank sorts its own ratings by item, so they travel without their items, and are joined a run at a time.
 */
export async function groupByItem(
  comm: Communicator,
  sets: Ratings[],
  ranges: Range[],
  [users, items]: [number, number],
): Promise<SparsePanel> {
  const sorted = (parts: Ratings[]): SparsePanel =>
    groupByUser(parts.map(swapped), { start: 0, end: items }, [items, users]);
  if (comm.size === 1) return sorted(sets);
  const arrived: Runs[][] = [];
  for (const set of sets) {
    const rows = sorted([set]);
    arrived.push(await comm.alltoall(ranges.map((range) => runsOf(rows, range))));
  }
  return joinRuns(arrived.flat(), ranges[comm.rank].end - ranges[comm.rank].start, users);
}
