import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { als } from '../../algorithms/als.ts';
import { dsgd } from '../../algorithms/dsgd.ts';
import { Biases } from '../../algorithms/ratings/biases.ts';
import { buildProblem, initialize } from '../../algorithms/ratings/problem.ts';
import { distribute, split } from '../../algorithms/ratings/sets.ts';
import { train } from '../../algorithms/ratings/train.ts';
import { runInMemory } from '../../comm/memory.ts';
import { sum } from '../../matrix/dense.ts';
import { Meter } from '../../matrix/meter.ts';
import { Random } from '../../matrix/random.ts';
import { write } from '../support/datasets.ts';
import { maxDifference } from '../support/matrices.ts';
import { biasesRmse, fit, longTail, METHODS, plantedRatings, rankingOf, rmseOf } from '../support/ratings.ts';

const NOISE = 0.2;
/** A file is read several times faster than rows in memory. */
const asFile = (name, rows) => write(name, rows.join('\n'));
const plantedRows = plantedRatings({ noise: NOISE });
const planted = asFile('planted.csv', plantedRows);
const positive = asFile('positive.csv', plantedRatings({ factor: Math.abs }));
const small = plantedRatings({ users: 80, items: 50 });

/** `meanRmse` is the error, on the ratings that are held out, of predicting the mean of the rest. */
function withTestSet(rows, isHeld = (i) => i % 5 === 0) {
  const [test, rest] = [rows.filter((_, i) => isHeld(i)), rows.filter((_, i) => !isHeld(i))];
  const mean = sum(rest.map((row) => row[2])) / rest.length;
  return { rest, test, meanRmse: rmseOf({ predict: () => mean }, test) };
}

const factorsOf = (model) => [...model.userFactors.to1DArray(), ...model.itemFactors.to1DArray(), ...model.itemBiases];

describe.each(METHODS)('%s', (method) => {
  it.each([1, 3])('comes within 5% of the noise on %i ranks, with factors to spare', async (ranks) => {
    const model = await fit(method, planted, { k: 10, holdout: 0.2, ranks });
    expect(model.testRmse).toBeLessThan(1.05 * NOISE);
    expect(model.converged).toBe(true);
    expect(model.ratings.test / plantedRows.length).toBeCloseTo(0.2, 1);
  });

  it('does the same on ratings that are multiplied by 20 and shifted', async () => {
    const plain = await fit(method, small, { k: 5, holdout: 0.2 });
    const scaled = await fit(
      method,
      small.map(([user, item, value]) => [user, item, 20 * value + 1e9]),
      { k: 5, holdout: 0.2 },
    );
    expect(scaled.testRmse / 20).toBeCloseTo(plain.testRmse, 4);
  });

  it('repeats itself for a seed and a number of ranks', async () => {
    const [first, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => fit(method, small, { k: 4, ranks: 3, seed })),
    );
    expect(factorsOf(again)).toEqual(factorsOf(first));
    expect(factorsOf(other)).not.toEqual(factorsOf(first));
  });

  it('reports the errors of the model that it returns, and is not swayed by the test set', async () => {
    const [test, rest] = [small.filter((_, i) => i % 10 === 0), small.filter((_, i) => i % 10 > 0)];
    const model = await fit(method, rest, { k: 4, ranks: 2, test });
    expect(model.testRmse).toBeCloseTo(rmseOf(model, test), 6);
    expect(model.trainRmse).toBeCloseTo(rmseOf(model, rest), 6);
    expect(model.history.map(({ epoch }) => epoch - 1)).toEqual([...model.history.keys()]);
    expect(Object.keys(model.history[0])).toEqual(['epoch', 'trainRmse', 'validationRmse', 'testRmse', 'seconds']);
    const other = await fit(method, rest, { k: 4, ranks: 2, test: [['ghost', 'phantom', 99]] });
    expect(maxDifference(factorsOf(other), factorsOf(model))).toBeLessThan(1e-9);
  });

  it('keeps the factors from being negative', async () => {
    const model = await fit(method, positive, {
      k: 5,
      holdout: 0.2,
      nonnegative: true,
      ranks: 2,
    });
    expect(Math.min(model.userFactors.min(), model.itemFactors.min())).toBeGreaterThanOrEqual(0);
    expect(model.testRmse).toBeLessThan(1.12 * NOISE);
  });

  it.each([
    ['its ones', (i, j) => i === j],
    ['all its entries', () => true],
  ])('gives a finite model of 15 factors for the 10 × 10 identity, from %s', async (_, known) => {
    const all = Array.from({ length: 100 }, (_, at) => [Math.floor(at / 10), at % 10, Number(at % 11 === 0)]);
    for (const lambda of [undefined, 0]) {
      const model = await fit(
        method,
        all.filter(([i, j]) => known(i, j)),
        { k: 15, ranks: 4, lambda },
      );
      expect(factorsOf(model).every(Number.isFinite)).toBe(true);
      expect(model.trainRmse).toBeLessThan(0.31);
    }
  });

  it.each([false, true])(
    'is no worse than the mean with far too many factors (non-negative: %s)',
    async (nonnegative) => {
      const { rest, test, meanRmse } = withTestSet(
        plantedRatings({ users: 200, items: 100, density: 0.24 }),
        (i) => i % 5 > 0,
      );
      const model = await fit(method, rest, { k: 100, nonnegative, test, maxIter: 6 });
      expect(model.testRmse).toBeLessThan(meanRmse);
    },
  );

  it('does not learn by heart a set that is too small to validate on', async () => {
    const { rest, test, meanRmse } = withTestSet(
      plantedRatings({ users: 60, items: 60, density: 0.64, noise: 0.5 }),
      (i) => i % 10 > 0,
    );
    const model = await fit(method, rest, { k: 10, test });
    expect(model.ratings.validation).toBe(0);
    expect(model.trainRmse).toBeGreaterThan(0.2);
    expect(model.testRmse).toBeLessThan(meanRmse);
  });

  it('measures itself beside the mean, biases alone and popularity', async () => {
    const { rest, test, meanRmse } = withTestSet(small);
    const model = await fit(method, rest, { k: 3, test, ranks: 2 });
    expect(model.baselineRmse.mean).toBeCloseTo(meanRmse, 10);
    expect(model.baselineRmse.biases / biasesRmse(rest, test, 8)).toBeCloseTo(1, 1.7);
    expect(model.ranking).toMatchObject(rankingOf(model, rest, test));
    expect(model.warnings).toEqual([]);
  });

  it('gives up factors that are only noise, and says so', async () => {
    const { rest, test } = withTestSet(plantedRatings({ users: 80, items: 50, rank: 0 }));
    const model = await fit(method, rest, { k: 3, test, ranks: 2 });
    expect([model.biasesAlone, model.itemFactors.norm()]).toEqual([true, 0]);
    expect(model.testRmse).toBeCloseTo(rmseOf(model, test), 6);
    expect(model.testRmse).toBeCloseTo(model.baselineRmse.biases, 6);
    expect(model.warnings).toEqual([expect.stringMatching(/did not clearly beat biases alone/)]);
    const fixed = await fit(method, rest, { k: 10, test, lambda: 0 });
    expect(fixed.warnings).toContainEqual(expect.stringMatching(/does not beat biases alone: .* on the test set/));
  });

  it('points to --implicit where the ratings are all alike', async () => {
    const ones = small.map(([user, item]) => [user, item, 1]);
    expect((await fit(method, ones, { k: 2 })).warnings).toEqual([
      expect.stringMatching(/Every rating is 1.*--implicit/),
    ]);
  });

  it('fits one rating on three ranks', async () => {
    expect((await fit(method, [[7, 9, 4]], { k: 2, ranks: 3 })).predict(7, 9)).toBeCloseTo(4, 1);
  });

  it('falls back on the mean and the known bias for those seen only in the test set', async () => {
    const test = [
      ['new', 3, 4],
      [5, 'novel', 2],
      ['new', 'novel', 1],
    ];
    const model = await fit(method, small, { k: 3, ranks: 2, test });
    expect(model).toMatchObject({ unseen: { users: 2, items: 2 }, shape: [80, 50] });
    expect(model.predict('new', 3)).toBe(model.mean + model.itemBiases[3]);
    expect(model.testRmse).toBeCloseTo(rmseOf(model, test), 6);
    expect(model.notices.join()).toMatch(/2 with a user and 2 with an item .* predicted by the mean/);
  });

  it('warns at the iteration limit', async () => {
    const model = await fit(method, small, { k: 3, maxIter: 4 });
    expect([model.converged, model.history.length]).toEqual([false, 4]);
    expect(model.warnings[0]).toMatch(/--max-iter/);
  });
});

it('gives the same ALS factors on any number of ranks', async () => {
  const [one, ...others] = await Promise.all(
    [1, 2, 7].map((ranks) => fit('als', small, { k: 8, holdout: 0.1, ranks })),
  );
  for (const other of others) expect(maxDifference(factorsOf(other), factorsOf(one))).toBeLessThan(1e-9);
});

it.each([
  ['count', 0.05],
  ['none', 2],
])('solves the normal equations of ALS with λ scaled by %s', async (lambdaScaling, lambda) => {
  const model = await fit('als', small, { k: 3, lambda, lambdaScaling, validation: 0, tol: 1e-13, maxIter: 1000 });
  // Factors may be scaled against each other, which leaves the product of the two sides' penalties as it is.
  const penaltyOn = (side, row, f) => {
    const factors = [model.userFactors, model.itemFactors];
    const own = small.filter((rating) => rating[side] === row);
    const pulls = own.map(
      (rating) => (rating[2] - model.predict(...rating)) * factors[1 - side].get(rating[1 - side], f),
    );
    return sum(pulls) / factors[side].get(row, f) / (lambdaScaling === 'count' ? own.length : 1);
  };
  for (let f = 0; f < 3; f++) expect((penaltyOn(0, 5, f) * penaltyOn(1, 7, f)) / lambda ** 2).toBeCloseTo(1, 4);
});

it.each([8, 1e9])('recovers from a step of %d', async (step) => {
  const model = await fit('dsgd', planted, { k: 5, holdout: 0.2, step, ranks: 2 });
  expect(model.testRmse).toBeLessThan(1.05 * NOISE);
  expect(model.warnings[0]).toMatch(/made the error grow/);
});

describe('dsgd on a long tail', () => {
  it.each([1, 2])('ends within 1% of biases alone (seed %i)', async (seed) => {
    const { rest, test } = withTestSet(longTail(seed));
    const model = await fit('dsgd', rest, { k: 20, test, seed });
    expect(model.testRmse).toBeLessThan(1.01 * Math.min(...[1, 5, 25].map((by) => biasesRmse(rest, test, by))));
  });

  it('is not misled by a few outliers in the validation set', async () => {
    for (const seed of [2, 11, 23]) {
      const rows = longTail(seed, { each: 30 }).map(([user, item, value]) => [user, item, Math.exp(value / 1.2)]);
      const { testRmse, baselineRmse } = await fit('dsgd', rows, { k: 20, holdout: 0.2, seed });
      expect(testRmse).toBeLessThan(1.01 * baselineRmse.biases);
    }
  });

  it('keeps the rows that have few ratings from blowing up, though no validation set would show it', async () => {
    const model = await fit('dsgd', longTail(1), { k: 20, validation: 0, lambda: 0.01, maxIter: 12 });
    expect(Math.max(...model.history.map(({ trainRmse }) => trainRmse))).toBeLessThan(1.5);
    expect(Math.max(...factorsOf(model).slice(-1e5).map(Math.abs))).toBeLessThan(10);
  });
});

it('counts the last of repeated ratings, and never both trains and tests on a pair', async () => {
  const earlier = small.map(([user, item]) => [user, item, -50]);
  const [once, twice] = await Promise.all(
    [small, [...earlier, ...small]].map((rows) => fit('als', rows, { k: 3, holdout: 0.2, ranks: 3 })),
  );
  expect([twice.ratings, factorsOf(twice)]).toEqual([once.ratings, factorsOf(once)]);
  expect(twice.notices[0]).toMatch(`again later: ${small.length} of`);
  const { ratings, notices } = await fit('als', small, { k: 3, test: small.slice(0, 30), ranks: 2 });
  expect([ratings.train + ratings.validation, ratings.test]).toEqual([small.length - 30, 30]);
  expect(notices[0]).toMatch(/same user and item: 30 of/);
});

async function problemOn(comm, options) {
  const rows = comm.rank === 0 ? small : [];
  const [users, items] = [0, 1].map((j) => Int32Array.from(rows, (row) => row[j]));
  const owned = await distribute(comm, [{ users, items, values: Float64Array.from(rows, (row) => row[2]) }], [80, 50]);
  return buildProblem(comm, owned, await split(comm, owned, options), options);
}

it('blends a model with the biases as the mean of their predictions', async () => {
  await runInMemory(2, async (comm) => {
    const options = { k: 4, random: Random.seeded(0), precision: Float64Array, knownItems: 50 };
    const problem = await problemOn(comm, options);
    const { users, items } = problem;
    initialize(problem, 0.5, options);
    const biases = await new Biases(problem).fit('train');
    const item = items.factors.block({ start: 7, end: 8 });
    const [whole, half, none] = [1, 0.5, 0].map((share) => {
      biases.blend(share);
      return sum(item.map((value, f) => value * users.factors.block(users.own)[f]));
    });
    expect(Math.abs(whole - none)).toBeGreaterThan(0.01);
    expect(half).toBeCloseTo((whole + none) / 2, 12);
  });
});

describe('a checkpoint', () => {
  async function run(method, ranks, state) {
    const saved = [];
    const [training] = await runInMemory(ranks, async (comm) => {
      const options = { k: 4, random: Random.seeded(0), holdout: 0.1, precision: method.precision, knownItems: 50 };
      const problem = await problemOn(comm, options);
      const offer = async (_, take) => {
        const taken = structuredClone(await take());
        if (comm.rank === 0) saved.push(taken);
      };
      return train(problem, method, new Meter(comm), { ...options, checkpoint: { restore: async () => state, offer } });
    });
    return { saved, errors: training.history.map(({ testRmse }) => testRmse) };
  }

  it.each([
    ['dsgd', dsgd, 2],
    ['als', als, 3],
  ])('lets %s go on as if it had not stopped', async (_, method, ranks) => {
    const whole = await run(method, 2);
    const resumed = await run(method, ranks, whole.saved[3]);
    expect(resumed.saved.length).toBe(whole.saved.length - 4);
    expect(maxDifference(resumed.errors, whole.errors)).toBeLessThan(1e-10);
  });
});

const movieLens = join(process.env.RANKWISE_DATA ?? '', 'ratings/ml-latest-small/ratings.csv');

describe.skipIf(!existsSync(movieLens))('public data: MovieLens, with every tenth rating held out', () => {
  it('is predicted well, by dsgd on any number of ranks', async () => {
    const [header, ...rows] = readFileSync(movieLens, 'utf8').trim().split('\n');
    const [ratings, test] = [false, true].map((held) =>
      write(`${held}.csv`, [header, ...rows.filter((_, i) => (i % 10 === 9) === held)].join('\n')),
    );
    expect((await fit('als', ratings, { k: 20, test, ranks: 2 })).testRmse).toBeLessThan(0.845);
    for (const ranks of [1, 4])
      expect((await fit('dsgd', ratings, { k: 20, test, ranks })).testRmse).toBeLessThan(0.85);
  });
});
