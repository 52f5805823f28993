import { cxJob } from './cx.ts';
import { infoJob } from './info.ts';
import type { Job } from './job.ts';
import { nmfJob } from './nmf.ts';
import { pcaJob, spcaJob } from './pca.ts';
import { qrJob } from './qr.ts';
import { alsJob, dsgdJob, predictJob, recommendJob } from './ratings/jobs.ts';
import { svdJob } from './svd.ts';
import { transformJob } from './transform/transform.ts';

/** In the order of the command's help. */
export const JOBS: Job[] = [
  pcaJob,
  spcaJob,
  svdJob,
  qrJob,
  nmfJob,
  cxJob,
  transformJob,
  dsgdJob,
  alsJob,
  predictJob,
  recommendJob,
  infoJob,
];
