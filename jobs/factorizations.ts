import { cxJob } from './cx.ts';
import type { Factorization } from './factorization.ts';
import { nmfJob } from './nmf.ts';
import { pcaJob, spcaJob } from './pca.ts';
import { qrJob } from './qr.ts';
import { svdJob } from './svd.ts';

/** The registry of the jobs that factorize a matrix, in the order of the command's help. */
export const FACTORIZATIONS = [pcaJob, spcaJob, svdJob, qrJob, nmfJob, cxJob] as const;

export function factorizationNamed(name: string): Factorization | undefined {
  return FACTORIZATIONS.find((job) => job.name === name);
}
