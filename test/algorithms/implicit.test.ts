import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { buildProblem } from '../../algorithms/ratings/problem.ts';
import { Ranker } from '../../algorithms/ratings/ranker.ts';
import { Judge } from '../../algorithms/ratings/ranking.ts';
import { distribute, split } from '../../algorithms/ratings/sets.ts';
import { trainImplicit } from '../../algorithms/ratings/train-implicit.ts';
import { generate } from '../../cli/generate/generate.ts';
import { runInMemory } from '../../comm/memory.ts';
import { LATEST_FORMAT } from '../../formats/result-reader.ts';
import { Dense } from '../../matrix/dense.ts';
import { Meter } from '../../matrix/meter.ts';
import { Random } from '../../matrix/random.ts';
import { folder, write } from '../support/datasets.ts';
import { gaussian, maxDifference } from '../support/matrices.ts';
import { fit, plantedPairs, rankingOf } from '../support/ratings.ts';

const implicit = (rows, options) => fit('als', rows, { k: 6, implicit: true, ...options });
const factorsOf = (model) => [...model.userFactors.to1DArray(), ...model.itemFactors.to1DArray()];
const pairs = plantedPairs({ users: 120, items: 80, each: 15 });
const [test, rest] = [pairs.filter((_, i) => i % 7 === 0), pairs.filter((_, i) => i % 7 > 0)];

describe('the defaults', () => {
  const upToAMillion = (row, e) => [...row, Math.floor(1e6 ** (Random.seeded(5).uniform(e) ** 3))];

  it.each([
    ['sparse', { users: 900, items: 400, each: 6 }],
    ['dense', { users: 200, items: 100, each: 35 }],
    ['flat', { skew: 0 }],
    ['heavy-tailed', { skew: 1.2 }, upToAMillion],
  ])('beat popularity, and come near the best of a grid, on %s data', async (_, shape, counted = (row) => row) => {
    const rows = plantedPairs(shape).map(counted);
    const model = await implicit(rows, { holdout: 0.2 });
    expect(model).toMatchObject({ converged: true, warnings: [], confidence: rows[0][2] ? 'log' : 'linear' });
    expect(model.ranking.ndcg).toBeGreaterThan(1.4 * model.ranking.popularity.ndcg);
    for (const [lambda, alpha] of [
      [3, 1],
      [10, 3],
      [30, 10],
    ]) {
      const fixed = await implicit(rows, { holdout: 0.2, lambda, alpha });
      expect(model.ranking.ndcg).toBeGreaterThan(0.95 * fixed.ranking.ndcg);
    }
  });

  it('keep what is given, and search for the rest', async () => {
    const distinct = ({ history }, name) => [...new Set(history.map((epoch) => epoch[name]))];
    const [alpha, lambda] = [await implicit(pairs, { alpha: 2 }), await implicit(pairs, { lambda: 7 })];
    expect([distinct(alpha, 'alpha'), distinct(lambda, 'lambda')]).toEqual([[2], [7]]);
    expect(Math.min(distinct(alpha, 'lambda').length, distinct(lambda, 'alpha').length)).toBeGreaterThan(2);
  });

  it('do not depend on the unit of counts that have no heavy tail', async () => {
    const [plain, scaled] = await Promise.all(
      [1, 1e-60].map((unit) => implicit(pairs.map((row, e) => [...row, unit * (1 + (e % 3))]))),
    );
    expect(maxDifference(factorsOf(scaled), factorsOf(plain))).toBeLessThan(1e-4);
  });
});

it.each([
  ['linear', 1.5, (count) => count],
  ['log', 1.5, (count) => Math.log2(1 + count)],
  ['linear', 0, (count) => count],
])('solves the normal equations over all pairs, with %s confidence and α = %d', async (confidence, alpha, weight) => {
  const lambda = 4;
  const rows = pairs.map((row, e) => [...row, 1 + (e % 5)]);
  const model = await implicit(rows, { k: 3, lambda, alpha, confidence, tol: 1e-9, maxIter: 200, ranks: 2 });
  const factors = [model.userFactors, model.itemFactors];
  const positions = rows.map(([user, item, count]) => [user, model.itemIds.indexOf(`${item}`), count]);
  for (const side of [0, 1]) {
    const given = factors[1 - side];
    const [confidences, preferences] = [Array(given.rows).fill(1), Matrix.zeros(given.rows, 1)];
    for (const row of positions.filter((row) => row[side] === 5)) {
      confidences[row[1 - side]] += alpha * weight(row[2]);
      preferences.set(row[1 - side], 0, 1);
    }
    const weighted = given.transpose().mulRowVector(confidences);
    const exact = solve(weighted.mmul(given).add(Matrix.eye(3, 3, lambda)), weighted.mmul(preferences));
    expect(maxDifference(factors[side].getRow(5), exact.to1DArray())).toBeLessThan(1e-3);
  }
  const scores = factors[0].mmul(factors[1].transpose());
  let [error, total] = [scores.norm() ** 2, scores.size];
  for (const [i, j, count] of positions) {
    error += (1 + alpha * weight(count)) * (1 - scores.get(i, j)) ** 2 - scores.get(i, j) ** 2;
    total += alpha * weight(count);
  }
  expect(model.trainRmse).toBeCloseTo(Math.sqrt(error / total), 5);
});

it('gives the same model on any number of ranks, whatever the test set', async () => {
  const [one, ...others] = await Promise.all([
    implicit(rest, { test }),
    implicit(rest, { ranks: 2 }),
    implicit(rest, { ranks: 7, test: [['ghost', 'phantom', 99]] }),
  ]);
  for (const other of others) expect(maxDifference(factorsOf(other), factorsOf(one))).toBeLessThan(1e-5);
  expect(one).toMatchObject({ format: LATEST_FORMAT, implicit: true, ranking: rankingOf(one, rest, test) });
});

it('gives the same model on any number of ranks with α = 0', async () => {
  const [one, five] = await Promise.all([1, 5].map((ranks) => implicit(pairs, { alpha: 0, ranks })));
  expect(maxDifference(factorsOf(five), factorsOf(one))).toBeLessThan(1e-5);
});

it('adds up repeated pairs, and leaves out counts that are not positive', async () => {
  const counts = pairs.map((row, e) => [...row, 1 + (e % 2)]);
  const log = [...pairs, ...pairs.filter((_, e) => e % 2), [...pairs[0], 0], [...pairs[1], -3]];
  const [counted, logged] = await Promise.all([counts, log].map((rows) => implicit(rows, { ranks: 2, maxIter: 3 })));
  expect(factorsOf(logged)).toEqual(factorsOf(counted));
  expect(logged.notices).toEqual([
    expect.stringMatching(/0 or negative: 2 of/),
    expect.stringMatching(/Added .*: 900 of/),
  ]);
});

it('takes pairs for counts of 1, also where they repeat or another file has counts', async () => {
  const file = (name, rows) => write(name, rows.join('\n'));
  const ones = (rows) => rows.map((row) => [...row, 1]);
  const [first, last] = [pairs.slice(0, 900), pairs.slice(900).map((row) => [...row, 3])];
  for (const [input, rows] of [
    [file('pairs.csv', pairs), ones(pairs)],
    [file('repeats.csv', [...pairs, pairs[0]]), ones([...pairs, pairs[0]])],
    [
      [file('first.csv', first), file('last.csv', last)],
      [...ones(first), ...last],
    ],
  ]) {
    const options = { holdout: 0.1, maxIter: 6, ranks: 3 };
    const [read, given] = [await implicit(input, options), await implicit(rows, options)];
    expect([read.ranking, factorsOf(read)]).toEqual([given.ranking, factorsOf(given)]);
  }
});

it('finds the tastes in generated plays', async () => {
  const path = join(folder, 'plays.csv');
  await generate('plays', path, { rows: 500, cols: 800, rank: 16, entries: 15_000 });
  const { ranking, ratings } = await implicit(path, { k: 16, holdout: 0.2 });
  expect(ratings.train + ratings.validation + ratings.test).toBe(15_000);
  expect(ranking.ndcg).toBeGreaterThan(1.4 * ranking.popularity.ndcg);
});

it('warns when it does not beat popularity', async () => {
  const model = await implicit(plantedPairs({ taste: 0, skew: 1 }), { holdout: 0.2, lambda: 0.1, alpha: 20 });
  expect(model.warnings).toEqual([expect.stringMatching(/do not beat the most popular items.* on the test set/)]);
});

it.each([
  ['one pair', [[7, 9]], {}],
  ['more factors than items, and no penalty', pairs.filter(([, item]) => item < 5), { k: 20, lambda: 0 }],
  ['the same, with α = 0', pairs.filter(([, item]) => item < 5), { k: 20, lambda: 0, alpha: 0 }],
  ['a penalty that leaves nothing', pairs, { lambda: 1e12 }],
  ['every pair there is', Array.from({ length: 1200 }, (_, e) => [e % 40, Math.floor(e / 40)]), {}],
])('gives a finite model of %s', async (_, rows, options) => {
  const model = await implicit(rows, { ...options, ranks: 3 });
  expect([model.converged, [...factorsOf(model), model.trainRmse].every(Number.isFinite)]).toEqual([true, true]);
});

describe('on the ranks', () => {
  const random = Random.seeded(0);

  async function problemOn(comm, holdout) {
    const rows = comm.rank === 0 ? pairs : [];
    const [users, items] = [0, 1].map((j) => Int32Array.from(rows, (row) => row[j]));
    const owned = await distribute(comm, [{ users, items, values: new Float64Array(rows.length).fill(1) }], [120, 80]);
    const sets = await split(comm, owned, { random, holdout, listsFor: 120 });
    return buildProblem(comm, owned, sets, { k: 4, random, implicit: true, precision: Float32Array, knownItems: 80 });
  }

  async function run(ranks, state) {
    const saved = [];
    const [result] = await runInMemory(ranks, async (comm) => {
      const offer = async (_, take) => {
        const taken = structuredClone(await take());
        if (comm.rank === 0) saved.push(taken);
      };
      const [problem, checkpoint] = [await problemOn(comm), { restore: async () => structuredClone(state), offer }];
      const training = await trainImplicit(problem, new Meter(comm), { k: 4, random, meanWeight: 1, checkpoint });
      return { ...training, items: problem.items.factors.values };
    });
    return { ...result, saved };
  }

  it('goes on from a checkpoint of the search or of the closing epochs, as if it had not stopped', async () => {
    const whole = await run(2);
    for (const at of [1, whole.saved.length - 2]) {
      const resumed = await run(3, whole.saved[at]);
      expect(resumed.saved.length).toBe(whole.saved.length - at - 1);
      expect(resumed.validationRanking).toEqual(whole.validationRanking);
      expect(maxDifference(resumed.items, whole.items)).toBeLessThan(1e-5);
    }
  });

  it('measures the same sample of the users, where all would cost too much', async () => {
    const measure = async (comm) =>
      (await Judge.of(await problemOn(comm, 0.3), 'test', { users: 40, scores: 1000, random })).ranking();
    const [[one], [three]] = [await runInMemory(1, measure), await runInMemory(3, measure)];
    expect(three).toEqual(one);
    expect(Math.abs(one.users - 40)).toBeLessThan(15);
  });
});

it.each([1, 7, 1000])('ranks the top %i as sorting does, with ties, exclusions and vectors of all lengths', (top) => {
  const whole = (x) => Dense.build(x.rows, x.cols, (i, j) => Math.round(x.get(i, j)));
  const [items, users] = [whole(gaussian(400, 3, 1).scaleRows((i) => 1 + (i % 20))), whole(gaussian(40, 3, 2))];
  const counts = new Int32Array(400).map((_, item) => item % 9);
  const candidates = Int32Array.from(counts.keys()).filter((item) => item % 11 > 0);
  const queries = Array.from({ length: 40 }, (_, i) => ({
    vector: i % 9 === 0 ? undefined : users.row(i),
    excluded: [...counts.keys()].filter((item) => (item + i) % 5 === 0),
  }));
  const sorted = queries.map(({ vector, excluded }) => {
    const scores = vector ? Dense.ofRow(vector).dots(items).values : counts;
    const left = [...candidates].filter((item) => !excluded.includes(item));
    return left.sort((a, b) => scores[b] - scores[a]).slice(0, top);
  });
  expect([
    ...new Ranker(
      candidates,
      () => items,
      () => counts,
    ).best(queries, top),
  ]).toEqual(sorted);
});

const movieLens = join(process.env.RANKWISE_DATA ?? '', 'ratings/ml-latest-small/ratings.csv');

describe.skipIf(!existsSync(movieLens))('public data: MovieLens as implicit feedback', () => {
  it('is ranked far better than by popularity, and nearly as well as with a tuned setting', async () => {
    const options = { k: 64, holdout: 0.2, columns: 'userId,movieId' };
    const { ranking } = await implicit(movieLens, options);
    const tuned = await implicit(movieLens, { ...options, lambda: 30, alpha: 2 });
    expect(ranking.ndcg).toBeGreaterThan(1.4 * ranking.popularity.ndcg);
    expect(ranking.ndcg).toBeGreaterThan(0.97 * tuned.ranking.ndcg);
  });
});
