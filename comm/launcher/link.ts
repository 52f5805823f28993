/** The socket from a rank to whoever started it. It blocks, so that it works in the midst of a computation. */

import { readSync, writeSync } from 'node:fs';
import { MAX_WINDOW } from '../../base/arrays.ts';
import { codeOf } from '../../base/errors.ts';
import { errorOf, type Fault, faultOf } from '../errors.ts';
import {
  type FromRank,
  frame,
  LENGTH_BYTES,
  LINK_DESCRIPTOR,
  PARENT_VARIABLE,
  parseFrame,
  type Reply,
} from './protocol.ts';

export function hasLauncher(): boolean {
  return process.env[PARENT_VARIABLE] === String(process.ppid);
}

/** Moves all of `bytes`. A rank has nothing to live for once its launcher is gone. */
function transfer(bytes: Uint8Array, move: (descriptor: number, bytes: Uint8Array) => number): void {
  for (let done = 0; done < bytes.length; ) {
    try {
      const count = move(LINK_DESCRIPTOR, bytes.subarray(done, done + MAX_WINDOW));
      if (count === 0) process.exit(1);
      done += count;
    } catch (error) {
      if (codeOf(error) !== 'EINTR') process.exit(1);
    }
  }
}

export function send(message: FromRank): void {
  transfer(frame(message), writeSync);
}

function receiveBytes(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  transfer(bytes, readSync);
  return bytes;
}

export function receive<T>(): T {
  return parseFrame(receiveBytes(receiveBytes(LENGTH_BYTES).readUInt32LE()));
}

export function ask<T>(message: FromRank): T {
  send(message);
  const { value, fault } = receive<Reply>();
  if (fault) throw errorOf(fault);
  return value as T;
}

/** Hands the error to the launcher, which reports only a job's first, and ends this rank. */
export function failWith(error: unknown, fault: Fault = faultOf(error)): never {
  if (process.env.RANKWISE_TRACE) console.error(error);
  send({ type: 'fault', fault });
  process.exit(fault.kind === 'input' ? 2 : 1);
}
