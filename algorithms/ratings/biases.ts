/**
 * The model that factors have to beat: the mean, a bias for each user and a bias for each item. A side's biases are
 * shrunk by the ratio of the noise to their own variance, both of which an analysis of variance estimates.
 */
import { kernels } from '../../kernels/index.ts';
import { dot } from '../../kernels/numeric/factors.ts';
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
/** On n validation ratings, the best of many epochs may beat the biases' RMSE by this share over √n by chance. */
const LUCK = 0.3;
/** Errors have heavy tails above this kurtosis. That of normal errors is 3. */
const HEAVY_KURTOSIS = 6;
/** The standard errors by which a model must then beat the biases, to be kept by half and in full. */
const LEAD = { half: 1.5, whole: 3 };

/** Of the mean alone, and with the biases. */
function squaredErrors({ users, items, values }: Ratings, biases: Record<SideName, Float64Array>): Float64Array {
  const squares = new Float64Array(2);
  for (let e = 0; e < values.length; e++) {
    const error = values[e] - biases.users[users[e]] - biases.items[items[e]];
    squares[0] += values[e] * values[e];
    squares[1] += error * error;
  }
  return squares;
}

/** `between` is the sum of squares that the rows' means explain. */
function varianceBetween(totals: Float64Array, counts: Int32Array): Record<'ratings' | 'rows' | 'between', number> {
  let ratings = 0;
  let rows = 0;
  let between = 0;
  for (let i = 0; i < counts.length; i++) {
    ratings += counts[i];
    rows += counts[i] > 0 ? 1 : 0;
    between += (totals[i] * totals[i]) / (counts[i] || 1);
  }
  return { ratings, rows, between };
}

/** Turns each row's total into its bias, and returns the sum of squares that the biases explain. */
function shrink(totals: Float64Array, counts: Int32Array, penalty: number): number {
  let explained = 0;
  for (let i = 0; i < counts.length; i++) {
    const bias = totals[i] / (counts[i] + penalty || 1);
    explained += bias * (2 * totals[i] - counts[i] * bias);
    totals[i] = bias;
  }
  return explained;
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

  /** Makes these the biases of the problem's model. */
  install(): void {
    this.mixBiases(0);
  }

  /** Makes the problem's model predict `share` of what it did, and the rest as these biases do. */
  blend(share: number): void {
    const { users, items, k } = this.problem;
    for (const { factors, held } of [users, items]) factors.scale(held, new Float64Array(k).fill(Math.sqrt(share)));
    this.mixBiases(share);
  }

  /** On a set of ratings that has `count` over all ranks, and in the ratings' own units. */
  async rmse(ratings: Ratings, count: number): Promise<BaselineRmse | undefined> {
    if (count === 0) return undefined;
    const { comm, scale } = this.problem;
    const squares = squaredErrors(ratings, this.values);
    const [mean, biases] = (await comm.allreduce(squares)).map((total) => scale * Math.sqrt(total / count));
    return { mean, biases };
  }

  /**
   * The share that the problem's model earns on the validation set in a blend with these biases. With heavy tails, one
   * outlier can make a gain, and a small set can miss the harm. So the gain is then set against its standard error,
   * without its largest term. A half keeps three quarters of a true gain, and does a quarter of a false one's harm.
   */
  async earnedShare(): Promise<number> {
    const { comm, users: w, items: h, validation, sizes } = this.problem;
    const { users, items, values } = validation;
    const { cols } = w.factors;
    const own = new Float64Array(4);
    let most = 0;
    for (let e = 0; e < values.length; e++) {
      const alone = (values[e] - this.values.users[users[e]] - this.values.items[items[e]]) ** 2;
      const error = values[e] - dot(w.factors.values, users[e] * cols, h.factors.values, items[e] * cols, cols);
      const gain = alone - error * error;
      own[0] += gain;
      own[1] += gain * gain;
      own[2] += alone;
      own[3] += alone * alone;
      most = Math.max(most, gain);
    }
    const [gains, gainSquares, squares, fourths] = await comm.allreduce(own);
    const n = sizes.validation;
    if ((squares - gains) * (1 + LUCK / Math.sqrt(n)) ** 2 >= squares) return 0;
    if (n * fourths <= HEAVY_KURTOSIS * squares ** 2) return 1;
    const largest = await comm.allreduce(most, { op: 'max' });
    const total = gains - largest;
    const lead = total / Math.sqrt(gainSquares - largest ** 2 - total ** 2 / (n - 1));
    return lead > LEAD.whole ? 1 : lead > LEAD.half ? 0.5 : 0;
  }

  private mixBiases(share: number): void {
    for (const side of ['users', 'items'] as const) {
      const { factors, held } = this.problem[side];
      const [{ values, cols, biasColumn }, own] = [factors, this.values[side]];
      for (let i = held.start, at = i * cols + biasColumn; i < held.end; i++, at += cols) {
        values[at] = share * values[at] + (1 - share) * own[i];
      }
    }
  }

  /** Returns the mean squared error that is left. */
  private async fitSide(side: SideName, which: 'train' | 'all'): Promise<number> {
    const { comm, train, validation } = this.problem;
    const other = side === 'users' ? 'items' : 'users';
    const [totals, counts] = [this.values[side].fill(0), this.problem[side].counts[which]];
    const sets = which === 'all' ? [train, validation] : [train];
    const own = sets.map((set) => kernels.addResiduals(totals, this.values[other], set[side], set[other], set.values));
    const squares = await comm.allreduce(sum(own));
    totals.set(await comm.allreduce(totals));
    const { ratings, rows, between } = varianceBetween(totals, counts);
    // Where no row has two ratings, nothing tells a bias from noise.
    const noise = ratings > rows ? Math.max(0, squares - between) / (ratings - rows) : squares / ratings;
    this.variances[side] = Math.max(LEAST_VARIANCE, (between - rows * noise) / ratings);
    return (squares - shrink(totals, counts, noise / this.variances[side])) / ratings;
  }
}
