import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';

/** Every rank throws the problem of the lowest rank that has one. Without any, it costs one short allreduce. */
export async function refuseTogether(comm: Communicator, problem: string | undefined): Promise<void> {
  const root = await comm.allreduce(problem === undefined ? comm.size : comm.rank, { op: 'min' });
  if (root < comm.size) throw new InputError(await comm.broadcast(problem, { root }));
}
