import type { Communicator } from '../comm/communicator.ts';
import { errorOf, type Fault, faultOf } from '../comm/errors.ts';
import { Dense } from './dense.ts';

interface Answer {
  value: unknown;
  /** The fields of the value that are matrices, which cross the wire as plain data. */
  matrices: string[];
}

/**
 * Does something on the root alone, and gives every rank its value, or its error. A small problem is solved this way so
 * that ranks with different processors still hold the same bits.
 */
export async function onRoot<T>(comm: Communicator, work: () => T | Promise<T>): Promise<T> {
  if (comm.rank > 0) {
    const answer = await comm.broadcast<Answer | Fault>();
    if ('kind' in answer) throw errorOf(answer);
    const fields = answer.value as Record<string, Dense>;
    for (const name of answer.matrices) fields[name] = Dense.of(fields[name]);
    return answer.value as T;
  }
  let value: T;
  try {
    value = await work();
  } catch (error) {
    await comm.broadcast<Fault>(faultOf(error));
    throw error;
  }
  const matrices = Object.entries(value ?? {}).flatMap(([name, field]) => (field instanceof Dense ? [name] : []));
  await comm.broadcast<Answer>({ value, matrices });
  return value;
}
