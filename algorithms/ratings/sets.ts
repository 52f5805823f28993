/** Ratings made ready for training: each with the rank that owns its user, once, and in just one of three sets. */

import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { kernels } from '../../kernels/index.ts';
import { alignedZeros } from '../../matrix/dense.ts';
import type { SparsePanel } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { Random } from '../../matrix/random.ts';
import {
  allocateIndices,
  allocateRatings,
  balancedRanges,
  countIndices,
  exchange,
  groupByUser,
  hasValues,
  listsOf,
  type Ratings,
  sliceRatings,
} from '../../matrix/ratings.ts';

/** The default validation set: this share of the ratings, unless that is too few to judge by or more than enough. */
const VALIDATION = { share: 0.05, least: 50, most: 50_000 };
/** The same where lists are judged. Each user costs a score for every item, so only some users give their share. */
const LIST_VALIDATION = { share: 0.1, least: 100, most: 50_000, users: 10_000 };

export interface Split {
  /** The share of the ratings to test on, where `test` does not give them. */
  holdout?: number;
  test?: Ratings[];
  /** The share of the other ratings to validate on. */
  validation?: number;
  /** The number of users, if it is their lists that the validation set is to judge. */
  listsFor?: number;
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
  /** How many ratings, over all ranks, gave way to a later one, or were added to an earlier one, of the same user and item. */
  repeats: number;
}

export async function countAll(comm: Communicator, lists: Int32Array[], length: number): Promise<Int32Array> {
  return comm.allreduce(countIndices(lists, length));
}

/** Gives each rank a run of users with an equal share of the ratings, unless `ranges` says which. */
export async function distribute(
  comm: Communicator,
  parts: Ratings[],
  shape: [number, number],
  { ranges: given, addRepeats = false }: { ranges?: Range[]; addRepeats?: boolean } = {},
): Promise<OwnedRatings> {
  const users = parts.map((part) => part.users);
  const ranges = given ?? balancedRanges(await countAll(comm, users, shape[0]), comm.size);
  const rows = groupByUser(await exchange(comm, parts, ranges), ranges[comm.rank], shape);
  const room = new Int32Array(rows.cols);
  const own = Float64Array.of(kernels.countRepeats(rows.offsets, rows.indices, room), Number(hasValues([rows])));
  const [repeats, valued] = await comm.allreduce(own);
  // From here on, either every rank's ratings have values or none have.
  if (repeats + valued > 0 && !hasValues([rows])) rows.values = alignedZeros(rows.indices.length).fill(1);
  if (repeats > 0) kernels.dropRepeats(rows.offsets, rows.indices, rows.values, room, addRepeats);
  return { shape, ranges, rows, repeats };
}

const TRAIN = 0;
const VALIDATE = 1;
const TEST = 2;
const DROP = 3;

/** This share of the ratings of this share of the users. */
interface Validation {
  ratings: number;
  users: number;
}

/** A rating's lot depends on the seed, its user and its item alone. */
function drawLots(
  { rows, offsets, indices }: SparsePanel,
  firstUser: number,
  holdout: number,
  validation: Validation,
  random: Random,
): Uint8Array {
  const lots = new Uint8Array(offsets[rows]);
  const ofUsers = random.stream(-1);
  for (let i = 0; i < rows; i++) {
    const draws = random.stream(firstUser + i);
    const validateFrom = ofUsers.uniform(firstUser + i) < validation.users ? 1 - validation.ratings * (1 - holdout) : 1;
    if (holdout === 0 && validateFrom === 1) continue;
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
  const users = allocateIndices(offsets[rows]);
  for (let i = 0; i < rows; i++) users.fill(firstUser + i, offsets[i], offsets[i + 1]);
  return sliceRatings({ users, items: indices, values }, 0, users.length);
}

/** The training set stays in the memory of `all`. */
function deal(all: Ratings, lots: Uint8Array): Sets & { dropped: number } {
  const select = (lot: number, into: Ratings): number =>
    kernels.selectRatings(...listsOf(into), ...listsOf(all), lots, lot);
  const [validation, test] = [VALIDATE, TEST].map((lot) => {
    const set = allocateRatings(select(lot, allocateRatings(0)), hasValues([all]));
    select(lot, set);
    return set;
  });
  const kept = select(TRAIN, all);
  const dropped = lots.length - kept - validation.items.length - test.items.length;
  return { train: sliceRatings(all, 0, kept), validation, test, dropped };
}

function validationOf(count: number, { validation, listsFor }: Split): Validation {
  if (validation !== undefined) return { ratings: validation, users: 1 };
  const { share, least, most } = listsFor ? LIST_VALIDATION : VALIDATION;
  if (share * count < least) return { ratings: 0, users: 1 };
  if (!listsFor) return { ratings: Math.min(share, most / count), users: 1 };
  return { ratings: share, users: Math.min(most / (share * count), LIST_VALIDATION.users / listsFor) };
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
  const validating = validationOf(total * (1 - holdout), options);
  if (holdout === 0 && validating.ratings === 0 && !options.test) {
    const all = listed(rows, firstUser);
    return { train: all, validation: sliceRatings(all, 0, 0), test: sliceRatings(all, 0, 0), overlap: 0 };
  }
  const lots = drawLots(rows, firstUser, holdout, validating, random);
  const given = options.test && (await distribute(comm, options.test, shape, { ranges })).rows;
  if (given) dropTested(lots, rows, given);
  const { train, validation, test, dropped } = deal(listed(rows, firstUser), lots);

  const [training, testing, overlap] = await comm.allreduce(
    Float64Array.of(train.items.length, test.items.length, dropped),
  );
  if (training === 0) {
    throw new InputError(`None of the ${total} ratings is left to train on. Test or validate on fewer of them.`);
  }
  if (holdout > 0 && testing === 0) {
    throw new InputError(`--holdout ${holdout} holds out none of the ${total} ratings. Raise it, or leave it out.`);
  }
  return { train, validation, test: given ? listed(given, firstUser) : test, overlap };
}
