/** A finished model of ratings, put to use. What it does not know has neither a bias nor factors. */
import { kernels } from '../../kernels/index.ts';
import { constant, Dense, sum } from '../../matrix/dense.ts';
import { countIndices } from '../../matrix/ratings.ts';
import { invertPositive } from '../small/triangular.ts';
import { type Query, Ranker } from './ranker.ts';

export interface Prediction {
  user: string;
  item: string;
  prediction: number;
}

/** `user` is empty in a list that is for no user of the model. In a list of similar items, `prediction` is the cosine. */
export interface Recommendation extends Prediction {
  /** 1 for the best item. */
  place: number;
}

export interface ListOptions {
  top: number;
  /** Only items that so many users have are listed. */
  minRatings: number;
}

/** What it takes to place a new user: the terms that an implicit model was fitted with, or the error of any other. */
export type Fit = { implicit: true; lambda: number; meanConfidence: number } | { implicit: false; noise: number };

export const UNKNOWN = -1;

/** So many users' queries are held at a time. */
const USERS_AT_ONCE = 1024;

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

function gramianOf(factors: Dense): Dense {
  const gramian = new Dense(factors.cols, factors.cols);
  kernels.gram(gramian, factors, constant(0, factors.cols));
  return gramian.mirror();
}

function dot(a: Float64Array, b: Float64Array, start = 0): number {
  let total = start;
  for (let f = 0; f < a.length; f++) total += a[f] * b[f];
  return total;
}

export class Recommender {
  private counts?: Int32Array;
  private prior?: { matrix: Dense; weight: number; target: number };
  /** The last that was used for users, and for similar items. */
  private readonly rankers: Partial<Record<'users' | 'similar', { minRatings: number; ranker: Ranker }>> = {};

  /** `rated` gives, for each user, the rows of the items that the user has rated. */
  constructor(
    readonly mean: number,
    readonly users: Catalogue,
    readonly items: Catalogue,
    readonly fit: Fit,
    private readonly rated: () => Int32Array[],
  ) {}

  /** How many users have rated each item. */
  get itemCounts(): Int32Array {
    this.counts ??= countIndices(this.rated(), this.items.ids.length);
    return this.counts;
  }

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
  *recommend(ids: string[], { top, minRatings }: ListOptions): Generator<Recommendation> {
    const { users, items } = this;
    const ranker = this.ranker('users', minRatings);
    for (let start = 0; start < ids.length; start += USERS_AT_ONCE) {
      const rows = ids.slice(start, start + USERS_AT_ONCE).map((id) => users.rowOf(id));
      const queries = rows.map((row) =>
        row === UNKNOWN
          ? this.queryOf(new Float64Array(users.factors.cols), [])
          : this.queryOf(users.factors.row(row), this.rated()[row]),
      );
      let i = 0;
      for (const list of ranker.best(queries, top)) {
        const [user, row] = [ids[start + i], rows[i++]];
        for (let at = 0; at < list.length; at++) {
          yield { user, place: at + 1, item: items.ids[list[at]], prediction: this.predict(row, list[at]) };
        }
      }
    }
  }

  /** The best other items for someone who likes the items in these rows. */
  recommendFor(liked: number[], { top, minRatings }: ListOptions): Recommendation[] {
    const { factors, biases } = this.items;
    const user = this.foldIn(liked);
    const [list] = this.ranker('users', minRatings).best([this.queryOf(user, liked)], top);
    return this.listed(list, (item) => dot(user, factors.row(item), this.mean + biases[item]));
  }

  /** The other items whose factors point most nearly as this one's do. An item without factors is like none. */
  similar(row: number, { top, minRatings }: ListOptions): Recommendation[] {
    const { factors } = this.items;
    const length = (item: number): number => Math.sqrt(dot(factors.row(item), factors.row(item)));
    if (length(row) === 0) return [];
    const vector = factors.row(row).map((value) => value / length(row));
    const [list] = this.ranker('similar', minRatings).best([{ vector, excluded: [row] }], top);
    return this.listed(list, (item) => dot(vector, factors.row(item)) / length(item));
  }

  private listed(rows: number[], score: (item: number) => number): Recommendation[] {
    return rows.map((row, at) => ({ user: '', place: at + 1, item: this.items.ids[row], prediction: score(row) }));
  }

  /** With ratings, a 1 at the end of the vector picks up the item's bias. */
  private queryOf(factors: Float64Array, excluded: ArrayLike<number>): Query {
    if (this.fit.implicit) return { vector: factors.some((value) => value !== 0) ? factors : undefined, excluded };
    const vector = new Float64Array(factors.length + 1).fill(1);
    vector.set(factors);
    return { vector, excluded };
  }

  private ranker(kind: 'users' | 'similar', minRatings: number): Ranker {
    const known = this.rankers[kind];
    if (known?.minRatings === minRatings) return known.ranker;
    const { ids, factors, biases } = this.items;
    let candidates = Int32Array.from(ids.keys());
    if (minRatings > 0) candidates = candidates.filter((item) => this.itemCounts[item] >= minRatings);
    let vectors = factors;
    if (kind === 'similar') {
      const squares = factors.rowSquares();
      candidates = candidates.filter((item) => squares[item] > 0);
      vectors = factors.copy().scaleRows((item) => (squares[item] || 1) ** -0.5);
    } else if (!this.fit.implicit) {
      vectors = new Dense(factors.rows, factors.cols + 1);
      vectors.columns(0, factors.cols).assign(factors);
      vectors.columns(factors.cols, vectors.cols).assign(Dense.ofColumn(biases));
    }
    const ranker = new Ranker(
      candidates,
      () => vectors,
      () => this.itemCounts,
    );
    this.rankers[kind] = { minRatings, ranker };
    return ranker;
  }

  /** A new user's factors x solve (S + w·Σ y·yᵀ)·x = t·Σ y, over the factors y of the items that the user likes. */
  private foldIn(liked: number[]): Float64Array {
    this.prior ??= this.priorOf();
    const { matrix, weight, target } = this.prior;
    const rows = this.items.factors.pickRows(liked);
    const inverse = invertPositive(matrix.copy().addProduct(rows.transposed(), rows, weight));
    return Dense.ofRow(rows.columnSums().map((total) => target * total)).times(inverse).values;
  }

  /**
   * S, w and t. An implicit model takes the step that it took for its own users, with the mean confidence. A model of
   * ratings expects a user to vary as its own do, and takes liking for a rating one deviation above the biases.
   */
  private priorOf(): { matrix: Dense; weight: number; target: number } {
    const { fit, users, items } = this;
    const [ofItems, k] = [gramianOf(items.factors), items.factors.cols];
    if (fit.implicit) {
      const matrix = Dense.build(k, k, (f, g) => ofItems.get(f, g) + (f === g ? fit.lambda : 0));
      return { matrix, weight: fit.meanConfidence - 1, target: fit.meanConfidence };
    }
    const variances = users.factors
      .transposed()
      .rowSquares()
      .map((squares) => squares / users.ids.length);
    const explained = sum(variances.map((variance, f) => (variance * ofItems.get(f, f)) / items.ids.length));
    const matrix = Dense.build(k, k, (f, g) => (f === g ? fit.noise ** 2 / Math.max(variances[f], 1e-100) : 0));
    return { matrix, weight: 1, target: Math.sqrt(explained + fit.noise ** 2) };
  }
}
