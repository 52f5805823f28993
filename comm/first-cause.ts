/**
 * Brings ranks that have no launcher of ours to one verdict on a failure.
 *
 * A rank that fails raises an alarm, which spreads along the butterfly on tags of its own, and so reaches ranks that
 * are inside any operation. Then they pool their faults, and the lowest rank's is the cause.
 */
import { hostname } from 'node:os';
import { NO_BYTES } from '../base/arrays.ts';
import { InputError } from '../base/errors.ts';
import type { Tuning } from './channel.ts';
import { butterfly } from './collectives/topology.ts';
import { Communicator } from './communicator.ts';
import { type Fault, faultOf } from './errors.ts';
import { sideChannel, type Transport } from './transport.ts';

const ALARM = 0;

interface Failure {
  readonly error: unknown;
}

const ignore = (): undefined => undefined;

function neighbours({ rank, size }: Transport): number[] {
  return [...new Set(butterfly(rank, size).map(({ peer }) => peer))];
}

function firstCause(faults: ((Fault & { host: string }) | undefined)[]): Error {
  const rank = faults.findIndex((fault) => fault && fault.kind !== 'echo');
  const fault = faults[rank];
  if (!fault) return new Error(faults.find(Boolean)?.message);
  if (fault.kind === 'input') return new InputError(fault.message);
  const isShared = faults.every((other) => other?.message === fault.message);
  return new Error(isShared ? fault.message : `Rank ${rank} on ${fault.host} failed: ${fault.message}`);
}

async function conclude(side: Transport, own: Failure | undefined, report: (error: unknown) => void): Promise<unknown> {
  const comm = new Communicator(side);
  const fault = own && { ...faultOf(own.error), host: hostname() };
  try {
    await Promise.all(neighbours(side).map((peer) => side.send(peer, ALARM, NO_BYTES, 0)));
    const cause = firstCause(await comm.allgather(fault));
    if (side.rank === 0) report(cause);
    // mpirun ends all ranks when one fails, so none may leave before the report is out.
    await comm.barrier().catch(ignore);
    return cause;
  } catch (loss) {
    // A rank is gone, and with it the means to agree. Only a first cause, and rank 0's view, are worth telling.
    const error = own ? own.error : loss;
    if (side.rank === 0 || (fault && fault.kind !== 'echo')) report(error);
    return error;
  }
}

/**
 * Runs `work` on every rank and closes the transport. If it fails anywhere, one rank calls `report`, and every rank
 * returns the cause. The process must then exit, because `work` may be left unfinished.
 */
export async function runToFirstCause(
  transport: Transport,
  work: (comm: Communicator) => Promise<void>,
  report: (error: unknown) => void,
  tuning?: Tuning,
): Promise<Failure | undefined> {
  const side = sideChannel(transport);
  const alarm = new Promise<'alarm'>((raise) => {
    // A neighbour that is done just leaves, which fails the receive and is no alarm.
    for (const peer of neighbours(side)) side.receive(peer, ALARM).then(() => raise('alarm'), ignore);
  });
  const working = work(new Communicator(transport, tuning)).then(ignore, (error): Failure => ({ error }));
  const outcome = await Promise.race([working, alarm]);
  const failure = outcome && { error: await conclude(side, outcome === 'alarm' ? undefined : outcome, report) };
  await transport.close();
  return failure;
}
