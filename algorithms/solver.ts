/** What the solvers have in common. */
import type { Communicator } from '../comm/communicator.ts';
import { InputError } from '../comm/errors.ts';
import { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { Random } from '../matrix/random.ts';
import type { Checkpoint } from './checkpoint.ts';

export interface SolverOptions {
  k: number;
  random: Random;
  tol?: number;
  maxIter?: number;
  checkpoint?: Checkpoint;
  warn?(message: string): void;
}

/** Values in falling order, and a row of `vectors` for each. */
export interface Pairs {
  values: Float64Array;
  vectors: Dense;
}

/** Solves a small problem on the root alone, so that ranks with different processors still hold the same bits. */
export async function onRoot(comm: Communicator, solve: () => Pairs | Promise<Pairs>): Promise<Pairs> {
  const { values, vectors } = await comm.broadcast(comm.rank === 0 ? await solve() : undefined);
  return { values, vectors: Dense.of(vectors) };
}

export function checkRank(a: DistributedMatrix, k: number): void {
  const most = Math.min(a.rows, a.cols);
  if (k >= 1 && k <= most) return;
  throw new InputError(`k is ${k}, but a ${a.rows} × ${a.cols} matrix allows k from 1 to ${most}.`);
}
