import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { als, dsgd, loadModel, pca, predict, recommend } from '../../index.ts';
import { rankwise, resultOf, temporaryFolder } from '../support/command.ts';
import { fit, plantedRatings } from '../support/ratings.ts';

const path = temporaryFolder();
const quiet = { onWarning() {} };
const ratings = plantedRatings({ users: 40, items: 30 }).map(([user, item, value]) => [
  user === 0 ? '=cmd()' : `${2n ** 63n - BigInt(user)}`,
  `film ${item}`,
  value,
]);
const [[user], [other]] = [ratings[0], ratings.at(-1)];
const linesOf = (file) => readFileSync(path(file), 'utf8').trim().split('\n');

describe('the library', () => {
  let model;
  beforeAll(async () => {
    model = await fit('als', ratings, { k: 3, holdout: 0.2, ranks: 3 });
  });

  it('predicts the mean, the biases and the product of the factors, in the order of the pairs', async () => {
    const [i, j] = [model.userIds.indexOf(other), model.itemIds.indexOf('film 4')];
    const product = model.userFactors.getRowVector(i).dot(model.itemFactors.getRowVector(j));
    const { predictions, unseen } = await predict(
      model,
      [
        ['nobody', 'nothing'],
        [BigInt(other), 'film 4'],
      ],
      quiet,
    );
    expect([predictions[0], unseen]).toEqual([model.mean, { users: 1, items: 1 }]);
    expect(predictions[1]).toBeCloseTo(model.mean + model.userBiases[i] + model.itemBiases[j] + product, 12);
  });

  it('recommends the best items that a user has not rated, even among those held out', async () => {
    const expected = (id, top) =>
      model.itemIds
        .filter((item) => !ratings.some((row) => row[0] === id && row[1] === item))
        .map((item) => ({ user: id, item, prediction: model.predict(id, item) }))
        .sort((a, b) => b.prediction - a.prediction)
        .slice(0, top)
        .map((found, at) => ({ ...found, place: at + 1 }));
    expect((await recommend(model, { top: 2, ...quiet })).recommendations).toEqual(
      model.userIds.flatMap((id) => expected(id, 2)),
    );
    expect(model.recommend(user, 100)).toEqual(expected(user, 100));
    const stranger = await recommend(model, { user: 'nobody', ...quiet });
    expect([stranger.recommendations, stranger.warnings]).toEqual([
      expected('nobody', 10),
      [expect.stringMatching(/no user "nobody"/)],
    ]);
  });

  it('writes the same tables on any number of ranks', async () => {
    await fit('als', ratings, { k: 3, out: path('saved'), report: false });
    for (const ranks of [1, 3]) {
      await runInMemory(ranks, async (comm) => {
        await recommend(path('saved'), { comm, out: path(`best-${ranks}`), report: false, ...quiet });
        await predict(path('saved'), ratings, { comm, out: path(`all-${ranks}`), report: false });
      });
    }
    expect(linesOf('best-3/recommendations.csv')).toEqual(linesOf('best-1/recommendations.csv'));
    expect(linesOf('all-3/predictions.csv')).toEqual(linesOf('all-1/predictions.csv'));
    expect(linesOf('all-3/predictions.csv')).toHaveLength(ratings.length + 1);
  });

  it('refuses what it cannot use', async () => {
    await expect(als(ratings, {})).rejects.toThrow(/-k 10/);
    await expect(dsgd(ratings, { k: 2, holdout: 0.1, test: 'x.csv' })).rejects.toThrow(/not both/);
    await expect(als([['a', 'b', 'good']], { k: 1 })).rejects.toThrow(/Row 0 has good for its rating/);
    await expect(als([[1, 1, 1]], { k: 1, holdout: 1e-9 })).rejects.toThrow(/holds out none/);
    await expect(fit('als', ratings, { k: 1, test: ratings })).rejects.toThrow(/left to train on/);
    await expect(als([[1, 1, 1]], { k: 1e6 })).rejects.toThrow(/smaller k/);
    await pca(
      [
        [1, 2],
        [3, 5],
      ],
      { k: 1, out: path('pca'), report: false },
    );
    await expect(recommend(path('pca'))).rejects.toThrow(/is a result of pca/);
  });
});

it('trains, predicts and recommends from the command line, with ids that never become formulas', async () => {
  writeFileSync(path('ratings.csv'), ratings.join('\n'));
  const trained = await rankwise([
    'dsgd',
    path('ratings.csv'),
    '-k',
    3,
    '--holdout',
    0.1,
    '-n',
    2,
    '--csv',
    '-o',
    path('model'),
  ]);
  expect(trained.stdout).toMatch(/Test +\d+ +0\.\d+/);
  expect(existsSync(path('model/report.html'))).toBe(true);
  expect(linesOf('model/user-factors.csv')[1]).toMatch(/^'=cmd\(\),/);

  const model = await loadModel(path('model'));
  const [predicted, { preview }] = await Promise.all([
    rankwise(['predict', path('model'), path('ratings.csv'), '--csv', '-o', path('out')]),
    resultOf(['recommend', path('model'), '--user', other, '--top', 3]),
  ]);
  expect(predicted.stdout).toContain(`and ${ratings.length - 20} more`);
  expect(linesOf('out/predictions.csv')[1]).toBe(`'${user},${ratings[0][1]},${model.predict(user, ratings[0][1])}`);
  expect(preview).toEqual(model.recommend(other, 3));
});
