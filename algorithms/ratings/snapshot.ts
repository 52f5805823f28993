import type { Reals } from '../../matrix/factors.ts';
import type { Problem } from './problem.ts';

/** The rows of all users and all items, whatever the number of ranks. */
export interface StoredFactors {
  users: Reals;
  items: Reals;
}

const SIDES = ['users', 'items'] as const;

/** A copy of the rows of the model that this rank holds. */
export class Snapshot {
  private readonly copies: StoredFactors;

  constructor(private readonly problem: Problem) {
    this.copies = { users: this.live('users').slice(), items: this.live('items').slice() };
  }

  take(): void {
    for (const side of SIDES) this.copies[side].set(this.live(side));
  }

  restore(): void {
    for (const side of SIDES) this.live(side).set(this.copies[side]);
  }

  /** All ranks call it together. Only the root's result is whole. */
  async gather(): Promise<StoredFactors> {
    const { comm, users } = this.problem;
    const blocks = await comm.gather(this.copies.users);
    if (!blocks) return this.copies;
    const whole = users.factors.values.slice();
    for (const [rank, block] of blocks.entries()) whole.set(block, users.ranges[rank].start * users.factors.cols);
    return { users: whole, items: this.copies.items.slice() };
  }

  load(stored: StoredFactors): this {
    for (const side of SIDES) {
      const { factors, held } = this.problem[side];
      this.copies[side].set(stored[side].subarray(held.start * factors.cols, held.end * factors.cols));
    }
    return this;
  }

  private live(side: keyof StoredFactors): Reals {
    return this.problem[side].factors.block(this.problem[side].held);
  }
}
