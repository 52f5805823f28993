import type { ResultReader } from '../formats/result-reader.ts';
import { allDeclared, type DeclaredArray } from './arrays.ts';
import { FACTORIZATIONS } from './factorizations.ts';
import { infoJob } from './info.ts';
import type { Job } from './job.ts';
import { alsJob, dsgdJob, predictJob, recommendJob } from './ratings/jobs.ts';
import { transformJob } from './transform/transform.ts';

const DECLARED = [...FACTORIZATIONS, transformJob, dsgdJob, alsJob, predictJob, recommendJob, infoJob] as const;

/** In the order of the command's help. */
export const JOBS: readonly Job[] = DECLARED;

export type JobName = (typeof DECLARED)[number]['name'];
export type OutcomeOf<Name extends JobName> = Awaited<
  ReturnType<Extract<(typeof DECLARED)[number], { name: Name }>['run']>
>;

/** A stored result may be from no job, as that of `scale` is. */
export function jobNamed(name: string): Job | undefined {
  return JOBS.find((job) => job.name === name);
}

/** The arrays that a result has, of those that its job declares. */
export function arraysOfResult(result: ResultReader): DeclaredArray[] {
  return allDeclared(jobNamed(result.summary.command)?.arrays ?? {}).filter(({ file }) => result.has(file));
}
