/** What `dsgd` and `als` do on each rank. */

import { als } from '../../algorithms/als.ts';
import { dsgd } from '../../algorithms/dsgd.ts';
import { weigh } from '../../algorithms/ratings/confidence.ts';
import { buildProblem, type Problem } from '../../algorithms/ratings/problem.ts';
import { type Effort, Judge } from '../../algorithms/ratings/ranking.ts';
import { distribute, type OwnedRatings, split } from '../../algorithms/ratings/sets.ts';
import { train } from '../../algorithms/ratings/train.ts';
import { trainImplicit } from '../../algorithms/ratings/train-implicit.ts';
import type { SolverOptions } from '../../algorithms/solver.ts';
import { SharedIds } from '../../formats/ratings/ids.ts';
import { LATEST_FORMAT } from '../../formats/result-reader.ts';
import type { Ratings } from '../../matrix/ratings.ts';
import { type JobContext, requireK } from '../job.ts';
import { Output } from '../output.ts';
import { type FitOptions, MODEL_ARRAYS, type RatingsOutcome, type Unseen } from './declaration.ts';
import { saveFactors, saveRated } from './files.ts';
import { readInput, reportUnseen } from './input.ts';
import { compareWithBaselines } from './verdict.ts';

const METHODS = { dsgd, als };

/** A rating is held as it was read, as it is sent, and in its place. */
const BYTES_PER_RATING = 48;
/** Lists are what an implicit model is for. For a model of ratings they must cost little beside its training. */
const RANKING_EFFORT: Record<'implicit' | 'ratings', Effort> = {
  implicit: { users: 20_000, scores: 2 ** 30 },
  ratings: { users: 1000, scores: 2 ** 25 },
};

interface Loaded {
  owned: OwnedRatings;
  test?: Ratings[];
  /** Without the users and items that occur only in the test set. */
  shape: [number, number];
}

type Findings = Omit<RatingsOutcome, 'method' | 'shape' | 'k' | 'ratings' | 'mean'>;

async function load(context: JobContext, implicit: boolean): Promise<Loaded> {
  const { comm, task, sink } = context;
  const ids = new SharedIds();
  const ratings = await ids.adopt(comm, await readInput(context, 'ratings', implicit));
  const { userIds, itemIds, shape } = ids;
  const test = task.files.test && (await ids.adopt(comm, await readInput(context, 'test', implicit)));
  const owned = await distribute(comm, ratings, ids.shape, { addRepeats: implicit });
  if (owned.repeats > 0) {
    context.notice(
      implicit
        ? `Added to the count of an earlier row with the same user and item: ${owned.repeats} of the rows.`
        : `Left out, because the user rates the item again later: ${owned.repeats} of the ratings.`,
    );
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
  for (let e = 0; e < test.items.length; e++) {
    if (users.counts.all[test.users[e]] === 0) unseen.users++;
    if (items.counts.all[test.items[e]] === 0) unseen.items++;
  }
  return unseen;
}

async function fitImplicit(
  problem: Problem,
  { comm, meter }: JobContext,
  options: FitOptions & SolverOptions,
): Promise<Findings> {
  const { confidence, meanWeight } = await weigh(comm, problem, options.confidence);
  const training = await trainImplicit(problem, meter, { ...options, meanWeight });
  const meanConfidence = 1 + training.alpha * meanWeight;
  return { format: LATEST_FORMAT, implicit: true, confidence, meanConfidence, ...training };
}

export async function fit(
  name: keyof typeof METHODS,
  context: JobContext,
  options: FitOptions,
): Promise<RatingsOutcome> {
  const { comm, meter, sink, solver } = context;
  const { implicit = false, lambda, alpha } = options;
  const [method, k] = [METHODS[name], requireK(options)];
  const [lots, shuffle, random, sample] = [0, 1, 2, 3].map((index) => solver.random.stream(index));

  const interrupted = meter.enter('read');
  const { owned, test, shape } = await load(context, implicit);
  await checkMemory(context, owned, k);
  const validation = options.validation ?? (implicit && lambda !== undefined && alpha !== undefined ? 0 : undefined);
  const { overlap, ...sets } = await split(comm, owned, {
    holdout: options.holdout,
    validation,
    test,
    listsFor: implicit ? shape[0] : undefined,
    random: lots,
  });
  if (overlap > 0) {
    context.notice(`Left out, because the test set has the same user and item: ${overlap} of the ratings.`);
  }
  const problem = await buildProblem(comm, owned, sets, {
    k,
    implicit,
    precision: implicit ? Float32Array : method.precision,
    knownItems: shape[1],
    random: shuffle,
  });
  const tested = problem.sizes.test > 0;
  const unseen = tested ? await reportUnseen(context, 'test ratings', unseenIn(problem), implicit) : undefined;
  const effort = { ...RANKING_EFFORT[implicit ? 'implicit' : 'ratings'], random: sample };
  const judge = tested ? await Judge.of(problem, 'test', effort) : undefined;
  meter.enter(interrupted);

  const settings = { ...options, ...solver, k, random };
  const findings = await (implicit ? fitImplicit(problem, context, settings) : train(problem, method, meter, settings));
  meter.enter('compute');
  const ranking = await judge?.ranking();
  meter.enter(interrupted);
  const outcome = { method: name, shape, k, ratings: problem.sizes, unseen, mean: problem.mean, ...findings, ranking };
  compareWithBaselines(context, outcome, problem.alike);
  if (sink) saveFactors(new Output(sink, MODEL_ARRAYS), problem, shape);
  return outcome;
}
