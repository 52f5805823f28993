/** The job's ranks, with a communicator that sums by the native kernel, which comm/ stands too low to import. */
import { DEFAULT_TUNING, type Tuning } from '../comm/channel.ts';
import type { Communicator } from '../comm/communicator.ts';
import { type InitOptions, joinWorld } from '../comm/init.ts';
import { kernels } from '../kernels/index.ts';

export const NATIVE_TUNING: Tuning = { ...DEFAULT_TUNING, add: (target, source) => kernels.addArrays(target, source) };

/** All the ranks under `rankwise run`, mpirun, mpiexec or srun; alone, a world of one. Every call gives the same. */
export function init(options: InitOptions = {}): Promise<Communicator> {
  return joinWorld(options, NATIVE_TUNING);
}
