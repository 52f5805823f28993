import type { JobTask } from '../jobs/job.ts';
import type { CheckpointPlan } from './checkpoint/rank-checkpoint.ts';

/** Everything that the ranks are told. It is plain data, and its paths are absolute. */
export interface Task extends JobTask {
  job: string;
  /** The result of an earlier job, for a job that takes one: what messages call it, and where ranks can read it. */
  model?: { name: string; folder?: string };
  /** Where to write, if anywhere. */
  folder?: string;
  /** Absent where nothing could continue from one. */
  checkpoint?: CheckpointPlan;
  progress: boolean;
}

/** Every file of data that the ranks will open. */
export function inputPaths({ inputs, files }: JobTask): string[] {
  return [inputs, ...Object.values(files)].flatMap(({ paths }) => paths);
}
