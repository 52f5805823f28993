/** What the collectives need from a network: tagged messages of raw bytes, in order between each pair of ranks. */
import type { PeerLostError } from './errors.ts';
import type { Hosts } from './hosts.ts';

export interface Message {
  /** A number of the sender's choice. */
  readonly stamp: number;
  /** The receiver's own array when that had the right size, else fresh memory. */
  readonly data: ArrayBufferView;
  /** When the first byte came, on the clock of `performance.now()`. */
  readonly arrivedAt: number;
}

/** What `send` may return when it is done at once, which spares the sender a turn of waiting. */
export const SENT: Promise<void> = Promise.resolve();

export interface Transport {
  readonly rank: number;
  readonly size: number;
  /** The same on every rank. Without it, they count as sharing one host. */
  readonly hosts?: Hosts;
  /** Settles once `data` may be reused. It does not wait for a matching receive. */
  send(to: number, tag: number, data: ArrayBufferView, stamp: number): Promise<void>;
  /** The oldest message from `from` with this tag. */
  receive(from: number, tag: number, into?: ArrayBufferView): Promise<Message>;
  /** Delivers what was sent, then leaves. Whoever still needs this rank gets a `PeerLostError`: `cause`, if given. */
  close(cause?: PeerLostError): Promise<void>;
}

/** The ranks from `start` up to `end`, numbered from 0. Only a failure closes the whole transport. */
export function subrange(whole: Transport, start: number, end: number): Transport {
  return {
    rank: whole.rank - start,
    size: end - start,
    hosts: whole.hosts?.subrange(start, end),
    send: (to, tag, data, stamp) => whole.send(start + to, tag, data, stamp),
    receive: (from, tag, into) => whole.receive(start + from, tag, into),
    close: async (cause) => cause && whole.close(cause),
  };
}

/** Below the tags of the collectives and of a farewell. */
const SIDE_TAGS = -8;

/** The same ranks, with messages that never mix with those of `main`. Closing it does nothing. */
export function sideChannel(main: Transport): Transport {
  return {
    rank: main.rank,
    size: main.size,
    hosts: main.hosts,
    send: (to, tag, data, stamp) => main.send(to, SIDE_TAGS - tag, data, stamp),
    receive: (from, tag, into) => main.receive(from, SIDE_TAGS - tag, into),
    close: async () => {},
  };
}
