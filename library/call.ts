/** A job as a library call: its options are checked, its news goes to the caller, and its result is held. */
import type { Job, SavedResult, Summary } from '../jobs/job.ts';
import { parseOptions, type Values } from '../jobs/options/declare.ts';
import type { CommonOptions } from '../jobs/options/shared.ts';
import type { JobEvent } from '../runtime/execute.ts';
import { runJob } from '../runtime/run-job.ts';
import { agreedInput, type InputSharing } from './agreed-input.ts';
import type { Held } from './fields.ts';
import type { MatrixSource } from './matrix-source.ts';

/** The number of the pass over the data, from 1, and the share of it that the first rank has done. */
export interface Progress {
  pass: number;
  fraction: number;
}

export interface Listeners {
  /** Takes the warnings and notices that would go to standard error. */
  onWarning?(message: string): void;
  /** Is called up to ten times a second. With `comm`, only rank 0's is. */
  onProgress?(progress: Progress): void;
}

export interface CallOptions extends CommonOptions, InputSharing, Listeners {}

export type OptionsOf<J extends Job> = Values<J['options']> & CallOptions;

export function listener({ onWarning, onProgress }: Listeners, quiet = false): (event: JobEvent) => void {
  const say = onWarning ?? ((message: string) => console.warn(`rankwise: ${message}`));
  return (event) => {
    if (event.type === 'progress') onProgress?.({ pass: event.pass, fraction: event.fraction });
    else if (event.type === 'warning' || (event.type === 'notice' && !quiet)) say(event.message);
  };
}

export async function call(
  job: Job,
  source: MatrixSource | undefined,
  { comm, local, signal, onWarning, onProgress, ...given }: CallOptions,
  model?: string | SavedResult,
): Promise<Held & { summary: Summary }> {
  const options: CommonOptions = parseOptions(Object.assign({}, job.options, ...Object.values(job.shared)), given);
  const modelAlone = source === undefined && model !== undefined;
  const input = modelAlone ? [] : await agreedInput(source as MatrixSource, { comm, local, signal });
  const results: SavedResult[] = [];
  const summary = await runJob(
    { job, input, model, options },
    {
      comm,
      signal,
      progress: onProgress !== undefined,
      onEvent: listener({ onWarning, onProgress }, options.quiet),
      collect: (result) => results.push(result),
    },
  );
  const [[result], lasting] = [results, options.out !== undefined];
  const group = comm && comm.size > 1 ? comm : undefined;
  return { summary, result, folder: lasting ? result.folder : undefined, comm: group, partial: !lasting && !!group };
}
