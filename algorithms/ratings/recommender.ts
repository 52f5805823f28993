/** A finished model of ratings, put to use. What it does not know has neither a bias nor factors. */
import { Dense } from '../../matrix/dense.ts';
import { Workspace } from '../../matrix/workspace.ts';

export interface Prediction {
  user: string;
  item: string;
  prediction: number;
}

export interface Recommendation extends Prediction {
  /** 1 for the user's best item. */
  place: number;
}

export const UNKNOWN = -1;

/** So many users are scored by one matrix product. */
const BATCH = 32;

/** The users or the items, each with a row of factors and a bias. */
export class Catalogue {
  private readonly rows = new Map<string, number>();

  constructor(
    readonly ids: string[],
    readonly factors: Dense,
    readonly biases: Float64Array,
  ) {
    for (const [row, id] of ids.entries()) this.rows.set(id, row);
  }

  rowOf(id: string): number {
    return this.rows.get(id) ?? UNKNOWN;
  }
}

/** The items with the highest finite scores, best first. Of two that tie, the earlier wins. */
function highest(scores: Float64Array, top: number): number[] {
  const best: number[] = [];
  let bar = -Infinity;
  const trim = (): void => {
    best.sort((a, b) => scores[b] - scores[a] || a - b).splice(top);
    bar = scores[best[best.length - 1]];
  };
  for (let item = 0; item < scores.length; item++) if (scores[item] > bar && best.push(item) === 2 * top) trim();
  trim();
  return best;
}

export class Recommender {
  private itemColumns?: Dense;
  private readonly space = new Workspace();

  /** `ratedBy` gives the rows of the items that a user has rated. */
  constructor(
    readonly mean: number,
    readonly users: Catalogue,
    readonly items: Catalogue,
    private readonly ratedBy: (user: number) => Int32Array,
  ) {}

  predict(user: number, item: number): number {
    const { users, items } = this;
    let prediction = this.mean;
    if (user !== UNKNOWN) prediction += users.biases[user];
    if (item !== UNKNOWN) prediction += items.biases[item];
    if (user === UNKNOWN || item === UNKNOWN) return prediction;
    for (let f = 0; f < users.factors.cols; f++) prediction += users.factors.get(user, f) * items.factors.get(item, f);
    return prediction;
  }

  /** For each user in turn, the best items among those that the user has not rated. */
  *recommend(ids: string[], top: number): Generator<Recommendation> {
    for (let start = 0; start < ids.length; start += BATCH) {
      const batch = ids.slice(start, start + BATCH);
      const rows = batch.map((id) => this.users.rowOf(id));
      const scores = this.scores(rows);
      for (const [i, user] of batch.entries()) {
        for (const [at, item] of highest(scores.row(i), top).entries()) {
          yield { user, place: at + 1, item: this.items.ids[item], prediction: this.predict(rows[i], item) };
        }
      }
    }
  }

  /** The part of each prediction that depends on the item, or −∞ where the user has rated it. */
  private scores(rows: number[]): Dense {
    const { users, items } = this;
    const factors = new Dense(rows.length, users.factors.cols);
    const scores = this.space.take(rows.length, items.ids.length);
    for (const [i, row] of rows.entries()) {
      scores.row(i).set(items.biases);
      if (row === UNKNOWN) continue;
      factors.row(i).set(users.factors.row(row));
      for (const item of this.ratedBy(row)) scores.set(i, item, -Infinity);
    }
    this.itemColumns ??= items.factors.transposed();
    return scores.addProduct(factors, this.itemColumns);
  }
}
