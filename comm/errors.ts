/** What goes wrong between ranks, and how an error travels from one to another. */
import { InputError, messageOf } from '../base/errors.ts';

/** An echo of another rank's end. The first cause is on `peer`, so report this only when nothing better is known. */
export class PeerLostError extends Error {
  override name = 'PeerLostError';
  readonly peer: number;

  constructor(peer: number, message: string) {
    super(message);
    this.peer = peer;
  }
}

/** The ranks called different collectives, or one collective with different arguments. Every rank throws the same. */
export class MismatchError extends Error {
  override name = 'MismatchError';
}

/** An error as plain data, for another process. */
export interface Fault {
  message: string;
  /** An `echo` only reports that another rank is gone. */
  kind: 'input' | 'echo' | 'other';
}

/** Errors are told apart by name, because a script may load another copy of this package. */
export function faultOf(error: unknown): Fault {
  const name = error instanceof Error ? error.name : '';
  const kind = name === 'InputError' ? 'input' : name === 'PeerLostError' ? 'echo' : 'other';
  return { message: messageOf(error), kind };
}

export function errorOf({ kind, message }: Fault): Error {
  return kind === 'input' ? new InputError(message) : new Error(message);
}
