/** What the solvers have in common. */
import { InputError } from '../base/errors.ts';
import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { Random } from '../matrix/random.ts';
import type { Checkpoint } from './checkpoint.ts';
import type { Precision } from './precision.ts';

export interface SolverOptions {
  k: number;
  random: Random;
  tol?: number;
  maxIter?: number;
  precision?: Precision;
  checkpoint?: Checkpoint;
  warn?(message: string): void;
}

/** Values in falling order, and a row of `vectors` for each. */
export interface Pairs {
  values: Float64Array;
  vectors: Dense;
}

/** This rank's slices of the orthonormal vectors that an iteration starts from, and of their images under its operator. */
export interface FirstStep {
  vectors: Dense;
  images: Dense;
}

export function checkRank(a: DistributedMatrix, k: number): void {
  const most = Math.min(a.rows, a.cols);
  if (k >= 1 && k <= most) return;
  throw new InputError(`k is ${k}, but a ${a.rows} × ${a.cols} matrix allows k from 1 to ${most}.`);
}
