import type { Communicator } from '../comm/communicator.ts';
import { InputError, messageOf } from '../comm/errors.ts';

/** Does something on the root alone, and gives every rank its value, or its error. */
export async function onRoot<T>(comm: Communicator, work: () => Promise<T>): Promise<T> {
  const failed = (error: unknown): { value?: T; error: string; input: boolean } => ({
    error: messageOf(error),
    input: error instanceof InputError,
  });
  const own =
    comm.rank === 0 ? await work().then((value) => ({ value, error: undefined, input: false }), failed) : undefined;
  const { value, error, input } = await comm.broadcast(own);
  if (typeof error === 'string') throw input ? new InputError(error) : new Error(error);
  return value as T;
}
