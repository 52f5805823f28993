/**
 * The opening of every collective: recursive doubling, stamped with a fingerprint of the call.
 *
 * Its pattern depends on the number of ranks alone, so it completes even when they called different things. A rank
 * that sees a foreign stamp passes on DISAGREED, which reaches everybody in the remaining steps. On its own it is the
 * barrier. A short array rides along and is reduced on the way, so that a short allreduce pays nothing for the check.
 */
import { NO_BYTES, type TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import { accumulate, type Op } from '../elementwise.ts';
import { MismatchError } from '../errors.ts';
import { allgather } from './allgather.ts';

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

export async function agree(
  channel: Channel,
  call: string,
  array: TypedArray = NO_BYTES,
  op: Op = 'sum',
): Promise<void> {
  const incoming = channel.scratchLike(array);
  let stamp = fingerprint(call);
  for (const { action, peer } of channel.butterfly) {
    if (action === 'give') {
      await channel.send(array, peer, stamp);
      continue;
    }
    const message = await (action === 'swap'
      ? channel.exchange(array, peer, incoming, peer, stamp)
      : channel.receive(action === 'adopt' ? array : incoming, peer));
    if (message.stamp !== stamp) stamp = DISAGREED;
    if (stamp !== DISAGREED && action !== 'adopt') accumulate(array, incoming, op);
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
