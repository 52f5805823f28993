import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';

/** The problem of the lowest rank that has one, on every rank. Without any, it costs one short allreduce. */
export async function firstProblem(comm: Communicator, problem: string | undefined): Promise<string | undefined> {
  const root = await comm.allreduce(problem === undefined ? comm.size : comm.rank, { op: 'min' });
  return root < comm.size ? comm.broadcast(problem, { root }) : undefined;
}

/** Every rank throws the first problem, if there is one. */
export async function refuseTogether(comm: Communicator, problem: string | undefined): Promise<void> {
  const first = await firstProblem(comm, problem);
  if (first !== undefined) throw new InputError(first);
}
