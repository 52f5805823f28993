import type { MemoryInput } from '../formats/in-memory.ts';
import type { Job, SavedResult } from '../jobs/job.ts';
import type { CommonOptions } from '../jobs/options/shared.ts';

/** A job as the command or a library call asks for it. */
export interface Request {
  job: Job;
  /** Files and patterns, or a matrix in memory. */
  input: string[] | MemoryInput;
  /** For a job that takes one: a result's folder, or a result that is held in memory. */
  model?: string | SavedResult;
  options: CommonOptions;
}

export function matrixOf({ input }: Request): MemoryInput | undefined {
  return Array.isArray(input) ? undefined : input;
}
