/**
 * The opening of every collective: recursive doubling, stamped with a fingerprint of the call.
 *
 * Its pattern depends on the ranks' hosts alone, so it completes even when they called different things. A rank that
 * sees a foreign stamp passes on DISAGREED, which reaches everybody in the remaining steps. On its own it is the
 * barrier. Short data rides along as cargo, so that a short collective pays nothing for the check.
 */
import { NO_BYTES } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { MismatchError } from '../errors.ts';
import { allgather } from './allgather.ts';
import type { Step } from './topology.ts';

export interface Cargo {
  outgoing(step: Step): ArrayBufferView;
  /** Where the peer's data is to land, if its size is known. */
  room(step: Step): ArrayBufferView | undefined;
  /** Called with what has landed, as long as the ranks agree. */
  take?(step: Step, data: ArrayBufferView): void;
}

const NO_CARGO: Cargo = { outgoing: () => NO_BYTES, room: () => NO_BYTES };

const DISAGREED = -1;

/** 53 bits from two multiplicative hashes. */
function fingerprint(call: string): number {
  let low = 0x811c9dc5;
  let high = call.length;
  for (let i = 0; i < call.length; i++) {
    low = Math.imul(low ^ call.charCodeAt(i), 0x01000193);
    high = Math.imul(high ^ (high >>> 15) ^ call.charCodeAt(i), 0x85ebca6b);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

export async function agree(channel: Channel, call: string, cargo: Cargo = NO_CARGO): Promise<void> {
  let stamp = fingerprint(call);
  for (const step of channel.steps) {
    const { action, peer } = step;
    if (action === 'give' || action === 'share') {
      await channel.send(cargo.outgoing(step), peer, stamp);
      continue;
    }
    const message = await (action === 'swap'
      ? channel.exchange(cargo.outgoing(step), peer, cargo.room(step), peer, stamp)
      : channel.receive(cargo.room(step), peer));
    if (message.stamp !== stamp) stamp = DISAGREED;
    if (stamp !== DISAGREED) cargo.take?.(step, message.data);
  }
  if (stamp === DISAGREED) throw mismatch(await allgather(channel, call));
}

function mismatch(calls: string[]): MismatchError {
  const other = calls.findIndex((call) => call !== calls[0]);
  return new MismatchError(
    `Mismatched collectives: rank 0 called ${calls[0]}, but rank ${other} called ${calls[other]}. ` +
      'Every rank must make the same calls in the same order.',
  );
}
