/** What PCA and the SVD share: the methods, the factorization, and its part of result.json. */
import { type Pca, type PcaOptions, pca } from '../algorithms/pca.ts';
import { PCA_METHODS, type PcaMethod } from '../algorithms/pca-plan.ts';
import { percent } from '../base/text.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { type Findings, noteUnused } from './factorization.ts';
import type { MatrixOutcome } from './input/with-dataset.ts';
import type { JobContext } from './job.ts';
import { choice, flag } from './options/declare.ts';
import { SUBSPACE } from './options/shared.ts';

export interface SingularOutcome extends MatrixOutcome {
  singularValues: number[];
  /** From `lanczos`: ‖AᵀA·v − σ²·v‖ / σ² for each component. */
  residuals?: number[];
  /** From an iterative method: a record for each iteration. */
  history?: Record<string, number>[];
}

export const METHOD = {
  method: choice('Method (default: auto, the cheapest that is accurate)', ['auto', ...PCA_METHODS]),
  ...SUBSPACE,
  smartGuess: flag('Start sPCA from a fit on sampled rows'),
};

const UNUSED: Record<PcaMethod, string[]> = {
  covariance: ['tol', 'maxIter', 'power', 'slack', 'smartGuess'],
  tsqr: ['tol', 'maxIter', 'power', 'slack', 'smartGuess'],
  lanczos: ['power', 'slack', 'smartGuess'],
  randomized: ['smartGuess'],
  spca: [],
};

/** The methods that `--precision single` stops sooner, and the number of entries from which that is worth a word. */
const RESIDUAL_METHODS = ['covariance', 'lanczos'];
const LONG_JOB = 5e7;

async function isLongInFloat32({ block, comm, shape }: DistributedMatrix): Promise<boolean> {
  if (shape.entries < LONG_JOB) return false;
  const [panel] = block.panels(1);
  return (await comm.allreduce(Number(panel?.values instanceof Float32Array))) > 0;
}

export async function factorize(
  context: JobContext,
  a: DistributedMatrix,
  options: Omit<PcaOptions, 'random'>,
): Promise<[Pca, Findings<SingularOutcome>]> {
  const found = await pca(a, { ...options, ...context.solver });
  const { method, values, converged, residuals, history } = found;
  noteUnused(context, method, UNUSED[method]);
  if (options.precision === undefined && RESIDUAL_METHODS.includes(method) && (await isLongInFloat32(a))) {
    context.notice('The data is float32. --precision single would be faster, and as accurate as NumPy is on it.');
  }
  return [found, { method, k: values.length, converged, singularValues: Array.from(values), residuals, history }];
}

/** The cells of a table: each share, and the sum so far. */
export function shareColumns(shares: number[]): string[][] {
  let reached = 0;
  return shares.map((share) => {
    reached += share;
    return [percent(share), percent(reached)];
  });
}
