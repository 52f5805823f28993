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
