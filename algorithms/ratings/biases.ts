/**
 * The model that factors have to beat: the mean, a bias for each user and a bias for each item. A side's biases are
 * shrunk by the ratio of the noise to their own variance, both of which an analysis of variance estimates.
 */
import { sum } from '../../matrix/dense.ts';
import type { Ratings } from '../../matrix/ratings.ts';
import type { Problem } from './problem.ts';

type SideName = 'users' | 'items';

export interface BaselineRmse {
  mean: number;
  biases: number;
}

const LEAST_VARIANCE = 1e-4;
/** The fit ends when a turn of one side lowers the squared error by less than this share, or after so many turns. */
const [TOLERANCE, MOST_TURNS] = [1e-3, 20];

/** Adds what the other side's biases leave of each rating to the total of its row, and returns the sum of squares. */
function addResiduals(
  totals: Float64Array,
  rows: Int32Array,
  others: Int32Array,
  values: Float64Array,
  biases: Float64Array,
): number {
  let squares = 0;
  for (let e = 0; e < values.length; e++) {
    const residual = values[e] - biases[others[e]];
    totals[rows[e]] += residual;
    squares += residual * residual;
  }
  return squares;
}

export class Biases {
  /** In standard units. */
  readonly variances = { users: 0, items: 0 };
  private readonly values: Record<SideName, Float64Array>;
  private error = Infinity;

  constructor(private readonly problem: Problem) {
    const { users, items } = problem;
    this.values = { users: new Float64Array(users.factors.rows), items: new Float64Array(items.factors.rows) };
  }

  /** Fits the sides in turn, from where they stand, to the training set or to that and the validation set. */
  async fit(counts: 'train' | 'all'): Promise<this> {
    for (let turn = 0; turn < MOST_TURNS; turn++) {
      const before = this.error;
      this.error = await this.fitSide(turn % 2 === 0 ? 'users' : 'items', counts);
      if (turn > 0 && this.error >= (1 - TOLERANCE) * before) break;
    }
    return this;
  }

  /** Makes these the biases of the problem's model. With `alone`, its factors become zeros. */
  install(alone = false): void {
    for (const side of ['users', 'items'] as const) {
      const { factors, held } = this.problem[side];
      const { values, cols, k, biasColumn } = factors;
      for (let i = held.start; i < held.end; i++) {
        if (alone) values.fill(0, i * cols, i * cols + k);
        values[i * cols + biasColumn] = this.values[side][i];
      }
    }
  }

  /** On a set of ratings that has `count` over all ranks, and in the ratings' own units. */
  async rmse({ users, items, values }: Ratings, count: number): Promise<BaselineRmse | undefined> {
    if (count === 0) return undefined;
    const { comm, scale } = this.problem;
    const squares = new Float64Array(2);
    for (let e = 0; e < values.length; e++) {
      squares[0] += values[e] ** 2;
      squares[1] += (values[e] - this.values.users[users[e]] - this.values.items[items[e]]) ** 2;
    }
    const [mean, biases] = (await comm.allreduce(squares)).map((total) => scale * Math.sqrt(total / count));
    return { mean, biases };
  }

  /** Returns the mean squared error that is left. */
  private async fitSide(side: SideName, which: 'train' | 'all'): Promise<number> {
    const { comm, train, validation } = this.problem;
    const other = side === 'users' ? 'items' : 'users';
    const [totals, counts] = [this.values[side].fill(0), this.problem[side].counts[which]];
    const sets = which === 'all' ? [train, validation] : [train];
    const own = sets.map((set) => addResiduals(totals, set[side], set[other], set.values, this.values[other]));
    const squares = await comm.allreduce(sum(own));
    totals.set(await comm.allreduce(totals));

    let [ratings, rows, between] = [0, 0, 0];
    for (let i = 0; i < counts.length; i++) {
      if (counts[i] === 0) continue;
      ratings += counts[i];
      rows++;
      between += totals[i] ** 2 / counts[i];
    }
    // Where no row has two ratings, nothing tells a bias from noise.
    const noise = ratings > rows ? Math.max(0, squares - between) / (ratings - rows) : squares / ratings;
    this.variances[side] = Math.max(LEAST_VARIANCE, (between - rows * noise) / ratings);
    const penalty = noise / this.variances[side];
    let left = squares;
    for (let i = 0; i < counts.length; i++) {
      if (counts[i] === 0) continue;
      const bias = totals[i] / (counts[i] + penalty);
      left -= bias * (2 * totals[i] - counts[i] * bias);
      totals[i] = bias;
    }
    return left / ratings;
  }
}
