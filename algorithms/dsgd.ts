/**
 * Distributed stochastic gradient descent (Gemulla, Nijkamp, Haas and Sismanis, 2011). The users and the items are each
 * cut into P blocks. In a stratum every rank runs SGD on its own users' ratings of a different block of items, so no
 * two ranks touch the same row. Then the blocks of items move one place round a ring, and P strata make an epoch.
 * Ratings and users never move. On one rank this is sequential SGD.
 */

import { kernels } from '../kernels/index.ts';
import { CURVATURE, FIXED, PER_RATING } from '../kernels/numeric/factors.ts';
import type { Dense } from '../matrix/dense.ts';
import type { Factors } from '../matrix/factors.ts';
import { permutation } from '../matrix/random.ts';
import { type Problem, type Side, share } from './ratings/problem.ts';
import { cutTiles } from './ratings/tiles.ts';
import type { Epoch, Method, Sweep, TrainOptions } from './ratings/train.ts';

/** At a step of 1, an epoch moves a row that has many ratings so many times as far as Newton's method would. */
const REACH = 4;
/** Nor does one rating move a row by more than about this share of what would remove its error. */
const MOST_PER_RATING = 0.5;

function paceOf({ held, meanCount }: Side, counts: Int32Array, liveColumns: number): Float32Array {
  const pace = new Float32Array(2 * counts.length);
  for (let i = held.start; i < held.end; i++) {
    // The last term keeps the fixed penalty of a row with few ratings from overshooting zero.
    pace[2 * i] = 1 / (counts[i] / REACH + liveColumns / MOST_PER_RATING + meanCount / counts[i]);
    pace[2 * i + 1] = 1 / counts[i];
  }
  return pace;
}

/**
 * The terms and the pace of a side. A column's step is divided by its curvature, the penalty included, and a row's by
 * its number of ratings, so that one step suits strong and weak factors, and popular and rare items.
 */
function stepsOf(side: Side, terms: Dense, closing: boolean): [Dense, Float32Array] {
  const [curvature, perRating, fixed] = [CURVATURE, PER_RATING, FIXED].map((row) => terms.row(row));
  let liveColumns = 0;
  for (const [f, own] of curvature.entries()) {
    if (own === 0) continue;
    curvature[f] += perRating[f] + fixed[f] / side.meanCount;
    liveColumns += own / curvature[f];
  }
  return [terms, paceOf(side, side.counts[closing ? 'all' : 'train'], liveColumns)];
}

async function prepare(problem: Problem, { random }: TrainOptions): Promise<Sweep> {
  const { comm, users, items } = problem;
  const { rank, size } = comm;
  const [w, h] = [users.factors, items.factors] as (Factors & { values: Float32Array })[];
  const shuffles = random.stream(-1).stream(rank);
  const train = cutTiles(problem.train, items.ranges, h, shuffles.stream(0));
  const validation = cutTiles(problem.validation, items.ranges, h, shuffles.stream(0));

  return async ({ epoch, step, terms, closing }: Epoch) => {
    const steps = [...stepsOf(users, terms.users, closing), ...stepsOf(items, terms.items, closing)] as const;
    let squares = 0;
    for (let stratum = 1; stratum <= size; stratum++) {
      const block = (rank + stratum) % size;
      const tiles = closing ? [...train[block], ...validation[block]] : train[block];
      for (const index of permutation(tiles.length, shuffles.stream(epoch).stream(stratum))) {
        const tile = tiles[index];
        squares += kernels.sgd(w, h, tile.users, tile.items, tile.values, ...steps, step);
      }
      if (stratum === size) break;
      const into = h.block(items.ranges[(block + 1) % size]);
      await comm.sendrecv(h.block(items.ranges[block]), (rank + size - 1) % size, (rank + 1) % size, { into });
    }
    await share(comm, items);
    return squares;
  };
}

export const dsgd: Method = { name: 'dsgd', precision: Float32Array, prepare };
