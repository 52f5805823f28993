/** What the trainers work on: ratings in standard units, and a model whose users and items are shared among the ranks. */

import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { kernels } from '../../kernels/index.ts';
import { groupByItem } from '../../matrix/by-item.ts';
import { sum } from '../../matrix/dense.ts';
import { Factors, type Precision } from '../../matrix/factors.ts';
import type { SparsePanel } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import { permutation, type Random } from '../../matrix/random.ts';
import { balancedRanges, groupByUser, offsetsOf, type Ratings } from '../../matrix/ratings.ts';
import { countAll, type OwnedRatings, type Sets } from './sets.ts';

/** The users, or the items. */
export interface Side {
  factors: Factors;
  /** Each rank's rows. */
  ranges: Range[];
  /** This rank's rows. */
  own: Range;
  /** The rows that are current here between epochs: this rank's users, or all the items. */
  held: Range;
  /** How many ratings each row has in the training set, and with the validation set added. */
  counts: { train: Int32Array; all: Int32Array };
  /** The mean number of training ratings among the rows that have any. */
  meanCount: number;
}

export interface Problem extends Sets {
  comm: Communicator;
  k: number;
  users: Side;
  items: Side;
  /** The row of each item. Items are shuffled, so that every rank's users have about as many ratings in each block. */
  itemRows: Int32Array;
  /** Items from this one on occur only in the test set, which must not change the model. */
  knownItems: number;
  /** Over all ranks. */
  sizes: Record<keyof Sets, number>;
  /** A rating is mean + scale × its value here. */
  mean: number;
  scale: number;
  /** Whether all the ratings are the same. */
  alike: boolean;
}

/** Adds the number of values, and the sums of their distances from `origin` and of the squares of those. */
function addMoments(values: Float64Array, origin: number, sums: Float64Array): Float64Array {
  let [total, squares] = [0, 0];
  for (let e = 0; e < values.length; e++) {
    total += values[e] - origin;
    squares += (values[e] - origin) ** 2;
  }
  return Float64Array.of(sums[0] + values.length, sums[1] + total, sums[2] + squares);
}

function rescale(values: Float64Array, mean: number, scale: number): void {
  for (let e = 0; e < values.length; e++) values[e] = (values[e] - mean) / scale;
}

/** Gives the ratings a mean of 0 and a deviation of 1, so that no default depends on their scale. */
async function standardize(
  comm: Communicator,
  { train, validation, test }: Sets,
): Promise<Pick<Problem, 'mean' | 'scale' | 'alike'>> {
  const [origin] = (await comm.allgather(Array.from(train.values.subarray(0, 1)))).flat();
  const own = addMoments(validation.values, origin, addMoments(train.values, origin, new Float64Array(3)));
  const [count, total, squares] = await comm.allreduce(own);
  if (!Number.isFinite(squares)) {
    throw new InputError('The ratings are too large to square. Divide them by a constant.');
  }
  const [mean, scale] = [origin + total / count, Math.sqrt(Math.max(0, squares / count - (total / count) ** 2)) || 1];
  for (const { values } of [train, validation, test]) rescale(values, mean, scale);
  return { mean, scale, alike: squares === 0 };
}

async function sideOf(
  comm: Communicator,
  sets: Sets,
  name: 'users' | 'items',
  factors: Factors,
  given?: Range[],
): Promise<Side> {
  const train = await countAll(comm, [sets.train[name]], factors.rows);
  const all = await countAll(comm, [sets.validation[name]], factors.rows);
  let [ratings, rated] = [0, 0];
  for (let i = 0; i < train.length; i++) {
    all[i] += train[i];
    ratings += train[i];
    if (train[i] > 0) rated++;
  }
  const ranges = given ?? balancedRanges(train, comm.size);
  const own = ranges[comm.rank];
  const held = name === 'users' ? own : { start: 0, end: factors.rows };
  return { factors, ranges, own, held, counts: { train, all }, meanCount: ratings / rated };
}

interface ProblemOptions extends Pick<Problem, 'k' | 'knownItems'> {
  /** A model of implicit feedback has no mean and no biases, and its counts are left as they are. */
  implicit?: boolean;
  precision: Precision;
  random: Random;
}

/** Uses up `sets`. */
export async function buildProblem(
  comm: Communicator,
  { shape: [m, n], ranges }: Pick<OwnedRatings, 'shape' | 'ranges'>,
  sets: Sets,
  { k, implicit, precision, knownItems, random }: ProblemOptions,
): Promise<Problem> {
  const itemRows = new Int32Array(n).map((_, item) => item);
  itemRows.set(permutation(knownItems, random));
  const all = [sets.train, sets.validation, sets.test];
  for (const { items } of all) kernels.renumber(items, itemRows);
  const [train, validation, test] = await comm.allreduce(Float64Array.from(all, ({ items }) => items.length));
  return {
    comm,
    k,
    ...sets,
    ...(implicit ? { mean: 0, scale: 1, alike: false } : await standardize(comm, sets)),
    users: await sideOf(comm, sets, 'users', new Factors('users', m, k, precision, !implicit), ranges),
    items: await sideOf(comm, sets, 'items', new Factors('items', n, k, precision, !implicit)),
    itemRows,
    knownItems,
    sizes: { train, validation, test },
  };
}

/**
 * Random factors of about this strength. Those that must not be negative are mostly small, so that they differ. A row
 * without training ratings stays zero, and so predicts the mean and the other side's bias.
 */
export function initialize(
  { users, items }: Problem,
  strength: number,
  { random, nonnegative }: { random: Random; nonnegative?: boolean },
): void {
  const size = Math.sqrt((nonnegative ? 9 : 12) * strength);
  const fill = ({ factors, held, counts }: Side, index: number): void => {
    const { values, cols, k, oneColumn } = factors;
    for (let i = held.start; i < held.end; i++) {
      values[i * cols + oneColumn] = 1;
      if (counts.train[i] === 0) continue;
      const draws = random.stream(2 * i + index);
      for (let f = 0; f < k; f++) {
        values[i * cols + f] = size * (nonnegative ? draws.uniform(f) ** 4 : draws.uniform(f) - 0.5);
      }
    }
  };
  fill(users, 0);
  fill(items, 1);
}

/** The training set, which is in the order of its users, as rows that share its memory. */
function rowsOf({ items, values }: Ratings, { own, counts }: Side, cols: number): SparsePanel {
  const offsets = offsetsOf(counts.train.subarray(own.start, own.end));
  return { rows: own.end - own.start, cols, offsets, indices: items, values };
}

/** A row of ratings for each of this rank's users, and for each of its items. */
export async function groupBothWays({
  comm,
  users,
  items,
  train,
  validation,
}: Problem): Promise<Record<'byUser' | 'byItem', SparsePanel>> {
  const [m, n] = [users.factors.rows, items.factors.rows];
  // In each row the validation ratings come last, so that a count can leave them out.
  const byUser =
    validation.items.length > 0 ? groupByUser([train, validation], users.own, [m, n]) : rowsOf(train, users, n);
  return { byUser, byItem: await groupByItem(comm, [train, validation], items.ranges, [m, n]) };
}

/** Of this rank's ratings. */
export function squaredError({ users: w, items: h }: Problem, sets: Ratings[]): number {
  return sum(sets.map(({ users, items, values }) => kernels.squaredError(w.factors, h.factors, users, items, values)));
}

/** Gives every rank the rows of all the others. */
export async function share(comm: Communicator, { factors, ranges }: Side): Promise<void> {
  await comm.allgatherInto(
    factors.values,
    ranges.map(({ start, end }) => (end - start) * factors.cols),
  );
}
