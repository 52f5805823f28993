/** `rankwise run`: a user's own program on every rank. */
import { InputError } from '../base/errors.ts';
import { flag, pick, type Values } from '../jobs/options/declare.ts';
import { PLACEMENT } from '../jobs/options/shared.ts';
import { launch } from '../launch/launch.ts';

export const RUN = { tagOutput: flag('Start each line of output with its rank') };

export function runScript(
  [script, ...args]: string[],
  options: Values<typeof RUN & typeof PLACEMENT>,
  { signal, onNotice }: { signal: AbortSignal; onNotice(message: string): void },
): Promise<void> {
  if (script === undefined) throw new InputError('Name the script to run, as in: rankwise run -n 4 script.js');
  if (options.transport === 'mpi') {
    throw new InputError('--transport mpi needs ranks that MPI started: RANKWISE_TRANSPORT=mpi mpirun node script.js');
  }
  return launch({ script, args, placement: pick(PLACEMENT, options), tagOutput: options.tagOutput, signal, onNotice });
}
