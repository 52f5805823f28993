import { expect } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { als, dsgd } from '../../library/ratings.ts';
import { Random } from '../../matrix/random.ts';
import { gaussian } from './matrices.ts';

/** Rows of a user, an item and 3 + two biases + a product of factors + noise, for a share of all pairs. */
export function plantedRatings({
  users = 400,
  items = 250,
  rank = 3,
  density = 0.7,
  noise = 0.2,
  factor = (x) => x,
} = {}) {
  const [w, h, random] = [gaussian(users, rank + 1, 1), gaussian(items, rank + 1, 2), Random.seeded(3)];
  const rows = [];
  for (let user = 0; user < users; user++) {
    for (let item = 0; item < items; item++) {
      const draws = random.stream(user * items + item);
      if (draws.uniform(0) > density) continue;
      let rating = 3 + 0.3 * (w.get(user, rank) + h.get(item, rank)) + noise * draws.normal(1);
      for (let f = 0; f < rank; f++) rating += 0.5 * factor(w.get(user, f)) * factor(h.get(item, f));
      rows.push([user, item, rating]);
    }
  }
  return rows;
}

/** Users who differ only in their bias choose items by Zipf's law, and 20 light users dislike items that nobody else has. */
export function longTail(seed, { users = 300, items = 3000, each = 45 } = {}) {
  const rows = new Map();
  for (let user = 0; user < users + 20; user++) {
    const draws = Random.seeded(seed).stream(user);
    for (let e = 1; e <= (user < users ? each : 1 + (user % 10)); e++) {
      const item = user < users ? Math.floor(items ** draws.uniform(1000 + e)) : items + rows.size;
      rows.set(`${user} ${item}`, [
        user,
        item,
        user < users ? 5.5 + 1.2 * draws.normal(0) + 0.7 * draws.normal(e) : 0.7,
      ]);
    }
  }
  return [...rows.values()];
}

/** Pairs of a user and an item. Each user draws `each` items, by popularity of exponent `skew` and by taste. */
export function plantedPairs({ users = 300, items = 200, each = 20, skew = 0.5, taste = 1.2 } = {}) {
  const affinity = gaussian(users, 3, 1).dots(gaussian(items, 3, 2));
  return Array.from({ length: users }, (_, user) => {
    const draws = Random.seeded(3).stream(user);
    const keys = affinity
      .row(user)
      .map((x, item) => taste * x - skew * Math.log(1 + item) - Math.log(-Math.log(draws.uniform(item))));
    const bar = keys.toSorted().at(-each);
    return [...keys.keys()].filter((item) => keys[item] >= bar).map((item) => [user, item]);
  }).flat();
}

/** The test error of the mean and two sets of biases, each shrunk by `penalty`. */
export function biasesRmse(rows, test, penalty) {
  const mean = rows.reduce((sum, row) => sum + row[2], 0) / rows.length;
  const biases = [new Map(), new Map()];
  for (let turn = 0; turn < 12; turn++) {
    const [side, totals] = [turn % 2, new Map()];
    for (const row of rows) {
      const [total, count] = totals.get(row[side]) ?? [0, penalty];
      totals.set(row[side], [total + row[2] - mean - (biases[1 - side].get(row[1 - side]) ?? 0), count + 1]);
    }
    for (const [id, [total, count]] of totals) biases[side].set(id, total / count);
  }
  return rmseOf({ predict: (user, item) => mean + (biases[0].get(user) ?? 0) + (biases[1].get(item) ?? 0) }, test);
}

/** Matches recall and NDCG at 10, as sorting all the items for each user gives them. */
export function rankingOf(model, rows, test) {
  const itemsOf = (list, user) => list.filter((row) => row[0] === user).map((row) => String(row[1]));
  const counts = new Map();
  for (const [, item] of rows) counts.set(String(item), (counts.get(String(item)) ?? 0) + 1);
  const users = [...new Set(test.map(([user]) => user))];
  const gain = (hits) => hits.slice(0, 10).reduce((sum, hit, at) => sum + hit / Math.log2(2 + at), 0);
  const measure = (score) => {
    let [recall, ndcg] = [0, 0];
    for (const user of users) {
      const [seen, wanted] = [itemsOf(rows, user), itemsOf(test, user)];
      const scored = model.itemIds.filter((item) => !seen.includes(item)).map((item) => [item, score(user, item)]);
      const hits = scored
        .sort((a, b) => b[1] - a[1])
        .slice(0, 10)
        .map(([item]) => wanted.includes(item));
      recall += hits.filter(Boolean).length / wanted.length / users.length;
      ndcg += gain(hits) / gain(wanted.map(() => true)) / users.length;
    }
    return { recall: expect.closeTo(recall, 6), ndcg: expect.closeTo(ndcg, 6) };
  };
  return { ...measure(model.predict), popularity: measure((_, item) => counts.get(item) ?? 0), users: users.length };
}

export const METHODS = ['als', 'dsgd'];

/** The last rank's model. */
export async function fit(method, input, { ranks = 1, ...options }) {
  const train = { als, dsgd }[method];
  return (await runInMemory(ranks, (comm) => train(input, { ...options, comm, onWarning() {} }))).at(-1);
}

export function rmseOf(model, rows) {
  return Math.sqrt(
    rows.reduce((sum, [user, item, value]) => sum + (value - model.predict(user, item)) ** 2, 0) / rows.length,
  );
}
