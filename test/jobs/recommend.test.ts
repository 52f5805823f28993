import { readFileSync, writeFileSync } from 'node:fs';
import { Matrix, solve } from 'ml-matrix';
import { beforeAll, describe, expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { als, loadModel, recommend } from '../../index.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';
import { fit, plantedPairs, plantedRatings } from '../support/ratings.ts';

const path = temporaryFolder();
const quiet = { onWarning() {} };
const pairs = plantedPairs({ users: 100, items: 60, each: 12 }).map(([user, item]) => [`u${user}`, `song ${item}`]);
const countOf = (item) => pairs.filter((pair) => pair[1] === item).length;
const itemsOf = (list) => list.map(({ item }) => item);

/** The ten items with the highest scores, as a list that is for no user. */
function topTen(items, score) {
  return items
    .toSorted((a, b) => score(b) - score(a))
    .slice(0, 10)
    .map((item, at) => ({ user: '', place: at + 1, item, prediction: expect.closeTo(score(item), 9) }));
}

describe('an implicit model', () => {
  let model;
  const factorsOf = (item) => model.itemFactors.getRowVector(model.itemIds.indexOf(item));
  const others = (...items) => model.itemIds.filter((item) => !items.includes(item));
  beforeAll(async () => {
    model = await fit('als', pairs, { k: 4, implicit: true, lambda: 5, alpha: 2, ranks: 2 });
  });

  it('places a new user by the step that training takes', async () => {
    const liked = ['song 3', 'song 8'];
    const [all, own] = [model.itemFactors, new Matrix(liked.map((item) => factorsOf(item).to1DArray()))];
    const normal = all
      .transpose()
      .mmul(all)
      .add(own.transpose().mmul(own).mul(2))
      .add(Matrix.eye(4, 4, 5));
    const user = solve(normal, Matrix.columnVector(own.sum('column')).mul(3));
    const expected = topTen(others(...liked), (item) => factorsOf(item).dot(user));
    expect(model.recommendFor(liked)).toEqual(expected);
    const [result] = await runInMemory(3, (comm) =>
      recommend(model, { items: 'song 3,song 8,song 3,hum', comm, ...quiet }),
    );
    expect([result.preview, result.warnings]).toEqual([expected, [expect.stringMatching(/no item "hum"/)]]);
  });

  it('lists similar items by their cosines', async () => {
    const own = factorsOf('song 3');
    const expected = topTen(others('song 3'), (item) => factorsOf(item).dot(own) / factorsOf(item).norm() / own.norm());
    expect(model.similar('song 3')).toEqual(expected);
    expect((await recommend(model, { similar: 'song 3' })).recommendations).toEqual(expected);
  });

  it('gives a stranger the most popular items', () => {
    expect(itemsOf(model.recommend('nobody')).map(countOf)).toEqual(
      model.itemIds
        .map(countOf)
        .sort((a, b) => b - a)
        .slice(0, 10),
    );
  });

  it.each([
    ['recommend', 'u1'],
    ['recommendFor', ['song 3']],
    ['similar', 'song 3'],
  ])('leaves rare items out of %s', (method, subject) => {
    const common = itemsOf(model[method](subject, 100)).filter((item) => countOf(item) >= 20);
    expect(common.length).toBeLessThan(30);
    expect(itemsOf(model[method](subject, { top: 100, minRatings: 20 }))).toEqual(common);
  });

  it('refuses what it cannot use', async () => {
    await expect(recommend(model, { user: 'u1', similar: 'song 3' })).rejects.toThrow(/only one of/);
    await expect(recommend(model, { items: ['hum'] })).rejects.toThrow(/no item "hum".*such as "song 0"/);
    await expect(recommend(model, { minRatings: 101 })).rejects.toThrow(/Lower --min-ratings/);
    expect(() => model.similar(404)).toThrow(/no item "404"/);
    expect(() => model.recommendFor([])).toThrow(/at least one item/);
    await expect(als([[1, 2, 3]], { k: 2, alpha: 3 })).rejects.toThrow(/Give --implicit too/);
    await expect(als(pairs, { k: 2, implicit: true, nonnegative: true })).rejects.toThrow(/are for ratings/);
    await expect(als(pairs, { k: 2 })).rejects.toThrow(/implicit: true/);
    await expect(fit('als', pairs, { k: 2, implicit: true, alpha: 1e300 })).rejects.toThrow(/Lower --alpha/);
  });
});

it('finds the taste of a new user with a model of ratings, and says that top items may be rare', async () => {
  const model = await fit('als', plantedRatings({ users: 80, items: 50 }), { k: 3 });
  const best = model.itemIds.toSorted((a, b) => model.predict(5, b) - model.predict(5, a));
  const { recommendations, notices } = await recommend(model, { items: best.slice(0, 6), top: 3, ...quiet });
  const appeal = (list) => list.reduce((sum, { item }) => sum + model.predict(5, item), 0);
  const impersonal = model.recommend('nobody', 9).filter(({ item }) => best.indexOf(item) >= 6);
  expect(appeal(recommendations)).toBeGreaterThan(appeal(impersonal.slice(0, 3)));
  expect(notices).toEqual([expect.stringMatching(/few have rated.*--min-ratings/)]);
  expect((await recommend(model, { user: 5, minRatings: 2 })).notices).toEqual([]);
});

it.each([
  ['two columns', 'a,x\nb,x\nb,y\n', {}, 1],
  ['a header of its own', 'who,what\n1,5\n2,5\n2,6\n', {}, 1],
  ['counts', 'a\tx\t2\nb\tx\t3\nb\ty\t4\n', {}, 3],
  ['a log with times', 'user,item,timestamp\na,x,2020-01-01\nb,x,2020-01-02\nb,y,2020-01-03\n', {}, 1],
  ['counts by name', 'day,plays,user,song\n9,2,a,x\n9,3,b,x\n9,4,b,y\n', {}, 3],
  ['two chosen columns', 'a,x,2\nb,x,3\nb,y,4\n', { columns: '0,1' }, 1],
])('reads implicit feedback from %s', async (name, text, options, meanCount) => {
  writeFileSync(path(`${name}.csv`), text);
  const model = await fit('als', path(`${name}.csv`), { k: 1, implicit: true, alpha: 1, ...options });
  expect(model).toMatchObject({ shape: [2, 2], ratings: { train: 3 }, meanConfidence: 1 + meanCount });
});

it('trains on pairs and lists similar items from the command line', async () => {
  writeFileSync(path('plays.csv'), pairs.join('\n'));
  await expect(fit('als', path('plays.csv'), { k: 3 })).rejects.toThrow(/use als --implicit/);
  const trained = await rankwise([
    'als',
    path('plays.csv'),
    '-k',
    3,
    '--implicit',
    '--holdout',
    0.1,
    '-o',
    path('model'),
  ]);
  expect(trained.stdout).toMatch(/chosen in \d+ trials.*popularity's.*Test +\d+( +0\.\d{4}){4}/s);
  expect(readFileSync(path('model/report.html'), 'utf8')).toMatch(/Top tens against popularity.*Trials/s);
  const [{ item }] = (await loadModel(path('model'))).similar('song 3');
  const { stdout } = await rankwise(['recommend', path('model'), '--similar', 'song 3']);
  expect(stdout).toMatch(new RegExp(`place +item +similarity\\n +1 +${item} `));
});
