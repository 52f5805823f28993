/**
 * Alternating least squares (Zhou, Wilkinson, Schreiber and Pan, 2008). Given the items, each user's row is a small
 * ridge regression, and so is each item's given the users. A rank holds the ratings of its users and those of its
 * items, solves for both in turn, and shares the results. Conjugate gradients from the row's last value stand in for
 * a Cholesky factorization, so a rating costs O(k) and not O(k²).
 */

import { kernels } from '../kernels/index.ts';
import { Dense } from '../matrix/dense.ts';
import type { SparsePanel } from '../matrix/panel.ts';
import { groupBothWays, type Problem, type Side, share, squaredError } from './ratings/problem.ts';
import type { Epoch, Method, Sweep, TrainOptions } from './ratings/train.ts';

const CONJUGATE_STEPS = 2;
/** With bounds, a row is solved so many times, each with the entries that the last left on their bound held there. */
const BOUNDED_ROUNDS = 4;

function denseOf({ factors: { rows, cols, values } }: Side): Dense {
  return new Dense(rows, cols, values as Float64Array);
}

async function prepare(problem: Problem, { nonnegative }: TrainOptions): Promise<Sweep> {
  const { comm, users, items, train, validation } = problem;
  const { byUser, byItem } = await groupBothWays(problem);

  const solve = async (
    side: Side,
    ratings: SparsePanel,
    given: Side,
    terms: Dense,
    closing: boolean,
  ): Promise<void> => {
    const { start, end } = side.own;
    const counts = side.counts[closing ? 'all' : 'train'].subarray(start, end);
    for (let round = 0; round < (nonnegative ? BOUNDED_ROUNDS : 1); round++) {
      kernels.solveRows(denseOf(side).slice(start, end), ratings, counts, denseOf(given), terms, CONJUGATE_STEPS);
    }
    await share(comm, side);
  };

  return async ({ terms, closing }: Epoch) => {
    await solve(users, byUser, items, terms.users, closing);
    await solve(items, byItem, users, terms.items, closing);
    return squaredError(problem, closing ? [train, validation] : [train]);
  };
}

export const als: Method = { name: 'als', precision: Float64Array, prepare };
