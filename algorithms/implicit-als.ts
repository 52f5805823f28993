/**
 * Alternating least squares for implicit feedback (Hu, Koren and Volinsky, 2008). It minimizes
 *
 *   Σ c·(p − x·y)² + λ·(‖X‖² + ‖Y‖²)   over every pair of a user's row x of X and an item's row y of Y,
 *
 * where a pair that occurs has p = 1 and c = 1 + α × its weight, and any other has p = 0 and c = 1. Given Y, the pairs
 * that do not occur give every user the same matrix YᵀY. So a step of conjugate gradients costs O(k) for a pair that
 * occurs and O(k²) for a row (Takács, Pilászy and Tikk, 2011). The items' turn is the same with the sides exchanged.
 */

import { InputError } from '../base/errors.ts';
import { kernels } from '../kernels/index.ts';
import { constant, Dense } from '../matrix/dense.ts';
import { onRoot } from '../matrix/on-root.ts';
import type { SparsePanel } from '../matrix/panel.ts';
import type { Random } from '../matrix/random.ts';
import { rotations } from './ratings/balance.ts';
import { groupBothWays, type Problem, type Side, share } from './ratings/problem.ts';
import { trace } from './small/eigen.ts';
import { invertPositive } from './small/triangular.ts';

const CONJUGATE_STEPS = 2;
/** A factor that reached zero could never return, so none starts an epoch weaker than this share of λ. */
const LEAST_STRENGTH = 0.01;
/** Of a random factor, as a share of λ. */
const FIRST_STRENGTH = 0.1;

export interface Setting {
  lambda: number;
  /** For weights whose mean is 1. */
  alpha: number;
}

interface Turn extends Setting {
  counts: keyof Side['counts'];
}

export class ImplicitAls {
  private constructor(
    private readonly problem: Problem,
    private readonly rows: Record<'byUser' | 'byItem', SparsePanel>,
  ) {}

  static async of(problem: Problem): Promise<ImplicitAls> {
    return new ImplicitAls(problem, await groupBothWays(problem));
  }

  /**
   * Starts the items at the size that they will have: the first factor is their popularity, and the others are random,
   * with the spread of a count. Those start weak, so that what the first epochs keep of them is signal and not noise.
   */
  initialize({ lambda }: Setting, random: Random): void {
    const { items, sizes, k } = this.problem;
    const { values, cols } = items.factors;
    const counts = items.counts.train;
    const squares = counts.reduce((total, count) => total + count ** 2, 0);
    for (let i = 0; i < counts.length; i++) {
      const count = counts[i];
      const draws = random.stream(i);
      const size = Math.sqrt((12 * FIRST_STRENGTH * lambda * count) / sizes.train);
      values[i * cols] = count * Math.sqrt((k * lambda) / squares);
      for (let f = 1; f < k; f++) values[i * cols + f] = size * (draws.uniform(f) - 0.5);
    }
  }

  /** Solves for the users and then the items, and returns Σ c·(p − x·y)². A closing epoch uses the validation set too. */
  async epoch(setting: Setting, { first, closing }: { first: boolean; closing: boolean }): Promise<number> {
    if (!first) await this.balance(LEAST_STRENGTH * Math.min(setting.lambda, 1e3));
    const turn = { ...setting, counts: closing ? 'all' : 'train' } as const;
    const error = await (setting.alpha === 0 ? this.exactEpoch(turn) : this.conjugateEpoch(turn));
    if (!Number.isFinite(error)) {
      throw new InputError('The confidences or the penalty are too large to compute with. Lower --alpha or --lambda.');
    }
    return Math.max(0, error);
  }

  private async conjugateEpoch(turn: Turn): Promise<number> {
    const { comm, users, items, k } = this.problem;
    let penalized = 0;
    for (const [side, given] of [
      [users, items],
      [items, users],
    ]) {
      const { cols } = side.factors;
      // The columns that only pad a row have a diagonal of 1, and stay zero.
      const padded = Dense.identity(cols);
      padded.slice(0, k, 0, k).assign(await this.gramianOf(given, turn.lambda));
      const shared = { rows: cols, cols, values: Float32Array.from(padded.values) };
      penalized = kernels.solveImplicit(...this.feedbackOf(side, given, turn), shared, turn.alpha, CONJUGATE_STEPS);
      await share(comm, side);
    }
    return (await comm.allreduce(penalized)) - turn.lambda * trace(await this.gramianOf(items));
  }

  /** With α = 0 every row has the same matrix S = YᵀY + λ·I, so x = S⁻¹·Σ y takes one pass over the pairs. */
  private async exactEpoch(turn: Turn): Promise<number> {
    const { comm, users, items, sizes } = this.problem;
    const solve = async (side: Side, given: Side): Promise<Dense> => {
      const shared = await this.gramianOf(given, turn.lambda);
      const { inverse } = await onRoot(comm, () => ({ inverse: invertPositive(shared) }));
      kernels.sumRows(...this.feedbackOf(side, given, turn));
      side.factors.transform(side.own, inverse);
      await share(comm, side);
      return shared;
    };
    await solve(users, items);
    const [shared, ofItems] = [await solve(items, users), await this.gramianOf(items)];
    // At its minimum, a row's penalized error is its number of pairs less xᵀ·S·x.
    const pairs = sizes.train + (turn.counts === 'all' ? sizes.validation : 0);
    return pairs - trace(ofItems.times(shared)) - turn.lambda * trace(ofItems);
  }

  /** As the kernels take them: this rank's rows of a side, their pairs, how many of those count, and the other side. */
  private feedbackOf(side: Side, given: Side, { counts }: Turn): Parameters<typeof kernels.sumRows> {
    const { factors, own } = side;
    const [{ cols }, entries] = [factors, side === this.problem.users ? this.rows.byUser : this.rows.byItem];
    return [
      { rows: entries.rows, cols, values: factors.block(own) as Float32Array },
      entries,
      side.counts[counts].subarray(own.start, own.end),
      { rows: given.factors.rows, cols, values: given.factors.values as Float32Array },
    ];
  }

  /**
   * FᵀF + λ·I for a side's factors F. Rounding FᵀF to float32 hides the order of its sums, so that any number of ranks
   * goes on with the same bits. The diagonal is raised by what keeps it definite all the same.
   */
  private async gramianOf({ factors, own }: Side, lambda = 0): Promise<Dense> {
    const { comm, k } = this.problem;
    const gramian = new Dense(k, k);
    for (const [panel] of factors.panels(own)) kernels.gram(gramian, panel.columns(0, k), constant(0, k));
    await comm.allreduce(gramian.values);
    gramian.mirror();
    return Dense.build(k, k, (f, g) => {
      const entry = Math.fround(gramian.get(f, g));
      return f === g ? entry * (1 + k * 2 ** -24) + 1e-30 + lambda : entry;
    });
  }

  /** Gives both sides the same diagonal Gramian. That has the least penalty, and suits the diagonal preconditioner. */
  private async balance(least: number): Promise<void> {
    const { comm, users, items } = this.problem;
    const [ofUsers, ofItems] = [await this.gramianOf(users), await this.gramianOf(items)];
    const { forUsers, forItems } = await onRoot(comm, () => rotations(ofUsers, ofItems, least));
    users.factors.transform(users.own, forUsers);
    items.factors.transform(items.own, forItems);
    await share(comm, items);
  }
}
