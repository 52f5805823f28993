/** Ratings made ready for training: each with the rank that owns its user, once, and in just one of three sets. */
import type { Communicator } from '../../comm/communicator.ts';
import { InputError } from '../../comm/errors.ts';
import { sum } from '../../matrix/dense.ts';
import type { SparsePanel } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { Random } from '../../matrix/random.ts';
import {
  allocateRatings,
  balancedRanges,
  copyRating,
  exchange,
  groupByUser,
  type Ratings,
  sliceRatings,
  tally,
} from '../../matrix/ratings.ts';

/** The default validation set: this share of the ratings, unless that is too few to judge by or more than enough. */
const VALIDATION = { share: 0.05, least: 50, most: 50_000 };

export interface Split {
  /** The share of the ratings to test on, where `test` does not give them. */
  holdout?: number;
  test?: Ratings[];
  /** The share of the other ratings to validate on. */
  validation?: number;
  random: Random;
}

/** This rank's users' ratings, in the order of their users. */
export interface Sets {
  train: Ratings;
  validation: Ratings;
  test: Ratings;
}

/** Each user's ratings, on the rank that owns the user. */
export interface OwnedRatings {
  shape: [users: number, items: number];
  /** Each rank's users. */
  ranges: Range[];
  /** A row for each of this rank's users. */
  rows: SparsePanel;
  /** How many ratings, over all ranks, gave way to a later one of the same user and item. */
  repeats: number;
}

/** Keeps each row's last rating of an item, in the place of its first. */
function dropRepeats({ rows, cols, offsets, indices, values }: SparsePanel): number {
  const places = new Int32Array(cols).fill(-1);
  const total = offsets[rows];
  let kept = 0;
  for (let i = 0, e = 0; i < rows; offsets[++i] = kept) {
    for (const first = kept, end = offsets[i + 1]; e < end; e++) {
      const item = indices[e];
      if (places[item] < first) places[item] = kept++;
      indices[places[item]] = item;
      values[places[item]] = values[e];
    }
  }
  return total - kept;
}

export async function countAll(comm: Communicator, lists: Int32Array[], length: number): Promise<Int32Array> {
  return comm.allreduce(lists.reduce((counts, list) => tally(counts, list), new Int32Array(length)));
}

/** Gives each rank a run of users with an equal share of the ratings, unless `given` says which. */
export async function distribute(
  comm: Communicator,
  parts: Ratings[],
  shape: [number, number],
  given?: Range[],
): Promise<OwnedRatings> {
  const users = parts.map((part) => part.users);
  const ranges = given ?? balancedRanges(await countAll(comm, users, shape[0]), comm.size);
  const rows = groupByUser(await exchange(comm, parts, ranges), ranges[comm.rank], shape);
  return { shape, ranges, rows, repeats: await comm.allreduce(dropRepeats(rows)) };
}

const TRAIN = 0;
const VALIDATE = 1;
const TEST = 2;
const DROP = 3;

/** A rating's lot depends on the seed, its user and its item alone. */
function drawLots(
  { rows, offsets, indices }: SparsePanel,
  firstUser: number,
  holdout: number,
  validation: number,
  random: Random,
): Uint8Array {
  const lots = new Uint8Array(offsets[rows]);
  const validateFrom = 1 - validation * (1 - holdout);
  for (let i = 0; i < rows; i++) {
    const draws = random.stream(firstUser + i);
    for (let e = offsets[i], end = offsets[i + 1]; e < end; e++) {
      const draw = draws.uniform(indices[e]);
      if (draw < holdout) lots[e] = TEST;
      else if (draw > validateFrom) lots[e] = VALIDATE;
    }
  }
  return lots;
}

function dropTested(lots: Uint8Array, { rows, cols, offsets, indices }: SparsePanel, test: SparsePanel): void {
  const testedBy = new Int32Array(cols).fill(-1);
  for (let i = 0; i < rows; i++) {
    for (let e = test.offsets[i]; e < test.offsets[i + 1]; e++) testedBy[test.indices[e]] = i;
    for (let e = offsets[i]; e < offsets[i + 1]; e++) if (testedBy[indices[e]] === i) lots[e] = DROP;
  }
}

/** The same ratings as a list, sharing the rows' memory. */
function listed({ rows, offsets, indices, values }: SparsePanel, firstUser: number): Ratings {
  const users = new Int32Array(offsets[rows]);
  for (let i = 0; i < rows; i++) users.fill(firstUser + i, offsets[i], offsets[i + 1]);
  return sliceRatings({ users, items: indices, values }, 0, users.length);
}

/** The training set stays in the memory of `all`. */
function deal(all: Ratings, lots: Uint8Array): Sets & { dropped: number } {
  const counts = [0, 0, 0, 0];
  for (let e = 0; e < lots.length; e++) if (lots[e] !== TRAIN) counts[lots[e]]++;
  counts[TRAIN] = lots.length - sum(counts);
  const sets = [sliceRatings(all, 0, counts[TRAIN]), allocateRatings(counts[VALIDATE]), allocateRatings(counts[TEST])];
  const filled = new Int32Array(3);
  for (let e = 0, kept = 0; e < lots.length; e++) {
    if (lots[e] === TRAIN) copyRating(all, e, all, kept++);
    else if (lots[e] !== DROP) copyRating(all, e, sets[lots[e]], filled[lots[e]]++);
  }
  return { train: sets[TRAIN], validation: sets[VALIDATE], test: sets[TEST], dropped: counts[DROP] };
}

function defaultValidation(count: number): number {
  const { share, least, most } = VALIDATION;
  return share * count < least ? 0 : Math.min(share, most / count);
}

/** Uses up `owned`. `overlap` counts the ratings that were left out for being in the given test set too. */
export async function split(
  comm: Communicator,
  owned: OwnedRatings,
  options: Split,
): Promise<Sets & { overlap: number }> {
  const { shape, ranges, rows } = owned;
  const { holdout = 0, random } = options;
  const firstUser = ranges[comm.rank].start;
  const total = await comm.allreduce(rows.offsets[rows.rows]);
  const lots = drawLots(
    rows,
    firstUser,
    holdout,
    options.validation ?? defaultValidation(total * (1 - holdout)),
    random,
  );
  const given = options.test && (await distribute(comm, options.test, shape, ranges)).rows;
  if (given) dropTested(lots, rows, given);
  const { train, validation, test, dropped } = deal(listed(rows, firstUser), lots);

  const [training, testing, overlap] = await comm.allreduce(
    Float64Array.of(train.values.length, test.values.length, dropped),
  );
  if (training === 0) {
    throw new InputError(`None of the ${total} ratings is left to train on. Test or validate on fewer of them.`);
  }
  if (holdout > 0 && testing === 0) {
    throw new InputError(`--holdout ${holdout} holds out none of the ${total} ratings. Raise it, or leave it out.`);
  }
  return { train, validation, test: given ? listed(given, firstUser) : test, overlap };
}
