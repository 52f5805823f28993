import type { Communicator } from '../comm/communicator.ts';
import { errorOf, type Fault, faultOf } from '../comm/errors.ts';

/** Does something on the root alone, and gives every rank its value, or its error. */
export async function fromRoot<T>(comm: Communicator, work: () => Promise<T>): Promise<T> {
  let outcome: { value?: T; fault?: Fault } = {};
  try {
    if (comm.rank === 0) outcome = { value: await work() };
  } catch (error) {
    outcome = { fault: faultOf(error) };
  }
  const { value, fault } = await comm.broadcast(outcome);
  if (fault) throw errorOf(fault);
  return value as T;
}
