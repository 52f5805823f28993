import type { ReadOptions } from '../../formats/dataset.ts';
import type { RatingsPart } from '../../formats/ratings/part.ts';
import { readRatings } from '../../formats/ratings/read.ts';
import type { JobContext } from '../job.ts';
import type { Unseen } from './declaration.ts';

/** This rank's share of the job's input, or of its `--test` file. */
export async function readInput(
  context: JobContext,
  what: 'ratings' | 'test' | 'pairs',
  counted = false,
): Promise<RatingsPart[]> {
  const { comm, budget, storage, task, matrix } = context;
  const source = what === 'test' ? { inputs: task.files.test } : { inputs: task.inputs, matrix };
  const options = task.options as ReadOptions;
  const rated = what !== 'pairs';
  const { parts, notices } = await readRatings(source, storage, { comm, budget, options, rated, counted });
  for (const notice of notices) context.notice(notice);
  return parts;
}

/** Adds up the ranks' counts, and states the fallback if it was needed. */
export async function reportUnseen(
  { comm, notice }: JobContext,
  what: string,
  own: Unseen,
  implicit: boolean,
): Promise<Unseen> {
  const [users, items] = await comm.allreduce(Float64Array.of(own.users, own.items));
  if (users + items > 0) {
    const counts = `The ${what} include ${users} with a user and ${items} with an item that training has not seen.`;
    const fallback = implicit
      ? 'They score 0, and such a user is recommended the most popular items.'
      : 'They are predicted by the mean and any bias that is known.';
    notice(`${counts} ${fallback}`);
  }
  return { users, items };
}
