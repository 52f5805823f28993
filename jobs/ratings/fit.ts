/** What `dsgd` and `als` do on each rank. */

import { als } from '../../algorithms/als.ts';
import { dsgd } from '../../algorithms/dsgd.ts';
import { buildProblem, type Problem } from '../../algorithms/ratings/problem.ts';
import { distribute, type OwnedRatings, split } from '../../algorithms/ratings/sets.ts';
import { train } from '../../algorithms/ratings/train.ts';
import { SharedIds } from '../../formats/ratings/ids.ts';
import type { Ratings } from '../../matrix/ratings.ts';
import { type JobContext, requireK } from '../job.ts';
import { Output } from '../output.ts';
import { type FitOptions, MODEL_ARRAYS, type RatingsOutcome, type Unseen } from './declaration.ts';
import { saveFactors, saveRated } from './files.ts';
import { readInput, reportUnseen } from './input.ts';

const METHODS = { dsgd, als };

/** A rating is held as it was read, as it is sent, and in its place. */
const BYTES_PER_RATING = 48;

interface Loaded {
  owned: OwnedRatings;
  test?: Ratings[];
  /** Without the users and items that occur only in the test set. */
  shape: [number, number];
}

async function load(context: JobContext): Promise<Loaded> {
  const { comm, task, sink } = context;
  const ids = new SharedIds();
  const ratings = await ids.adopt(comm, await readInput(context, 'ratings'));
  const { userIds, itemIds, shape } = ids;
  const test = task.files.test && (await ids.adopt(comm, await readInput(context, 'test')));
  const owned = await distribute(comm, ratings, ids.shape);
  if (owned.repeats > 0) {
    context.notice(`Left out, because the user rates the item again later: ${owned.repeats} of the ratings.`);
  }
  if (sink) await saveRated(new Output(sink, MODEL_ARRAYS), owned.rows, owned.ranges[comm.rank], { userIds, itemIds });
  return { owned, test, shape };
}

/** Each rank holds its part of the model twice, and several matrices of k × k. */
async function checkMemory({ comm, budget }: JobContext, { shape, rows }: OwnedRatings, k: number): Promise<void> {
  const ratings = await comm.allreduce(rows.offsets[rows.rows], { op: 'max' });
  const bytes = BYTES_PER_RATING * ratings + 16 * k * (shape[0] / comm.size + shape[1] + 8 * k);
  budget.require(
    bytes,
    `A model of ${k} factors, with its ratings,`,
    'Use a smaller k or more hosts, or raise --memory.',
  );
}

function unseenIn({ test, users, items }: Problem): Unseen {
  const unseen = { users: 0, items: 0 };
  for (let e = 0; e < test.values.length; e++) {
    if (users.counts.all[test.users[e]] === 0) unseen.users++;
    if (items.counts.all[test.items[e]] === 0) unseen.items++;
  }
  return unseen;
}

export async function fit(
  name: keyof typeof METHODS,
  context: JobContext,
  options: FitOptions,
): Promise<RatingsOutcome> {
  const { comm, meter, sink, solver } = context;
  const [method, k] = [METHODS[name], requireK(options)];
  const [lots, shuffle, random] = [0, 1, 2].map((index) => solver.random.stream(index));

  const interrupted = meter.enter('read');
  const { owned, test, shape } = await load(context);
  await checkMemory(context, owned, k);
  const { overlap, ...sets } = await split(comm, owned, { ...options, test, random: lots });
  if (overlap > 0) {
    context.notice(`Left out, because the test set has the same user and item: ${overlap} of the ratings.`);
  }
  const problem = await buildProblem(comm, owned, sets, {
    k,
    precision: method.precision,
    knownItems: shape[1],
    random: shuffle,
  });
  const unseen = problem.sizes.test > 0 ? await reportUnseen(context, 'test ratings', unseenIn(problem)) : undefined;
  meter.enter(interrupted);

  const training = await train(problem, method, meter, { ...options, ...solver, k, random });
  if (sink) saveFactors(new Output(sink, MODEL_ARRAYS), problem, shape);
  return { method: name, shape, k, ratings: problem.sizes, unseen, mean: problem.mean, ...training };
}
