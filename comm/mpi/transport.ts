/**
 * The transport over libmpi, which brings shared memory and InfiniBand. It carries the same frames as TCP, cut into
 * MPI messages, so the collectives, their checks and their bits are the same on both.
 *
 * MPI does not tell a rank that another has left, so each says farewell to its contacts: those to whom it has sent, or from
 * whom it has had a message. A rank that waits for a stranger greets it, and so becomes a contact too.
 */
import { byteWindow, byteWindows } from '../../base/arrays.ts';
import { PeerLostError } from '../errors.ts';
import { FrameReader, farewellFrame, frameHeader } from '../frames.ts';
import { Inbox } from '../inbox.ts';
import { type Pollable, Poller } from '../poller.ts';
import type { Message, Transport } from '../transport.ts';
import type { Mpi, Probed } from './library.ts';

const DATA = 0;
const FAREWELL = 1;
const GREETING = 2;

/** A payload up to this size shares one MPI message with its header. */
const INLINE_BYTES = 2048;
const SEGMENT_BYTES = 64 << 20;

/** libmpi cannot wake the event loop, so a rank that has polled in vain sleeps this long and polls again. */
const NAP_MS = 0.05;
/** How often a rank that has closed, and whose process goes on, looks for new contacts to tell. */
const CLOSED_POLL_MS = 20;
const napCell = new Int32Array(new SharedArrayBuffer(4));

interface Sending {
  /** Held so that their memory outlives the transfer. */
  readonly pieces: Uint8Array[];
  unfinished: (() => boolean)[];
  readonly resolve: () => void;
}

function piecesOf(header: Uint8Array, data: ArrayBufferView): Uint8Array[] {
  if (data.byteLength <= INLINE_BYTES) return [Buffer.concat([header, byteWindow(data, 0)])];
  return [header, ...byteWindows(data, SEGMENT_BYTES)];
}

export class MpiTransport implements Transport, Pollable {
  readonly rank: number;
  readonly size: number;
  readonly needsLoop = false;
  readonly #mpi: Mpi;
  readonly #poller: Poller;
  readonly #inboxes: Inbox[];
  readonly #readers: FrameReader[];
  readonly #awaited = new Set<Inbox>();
  readonly #sendings = new Set<Sending>();
  readonly #staging = new Uint8Array(2 * INLINE_BYTES);
  readonly #contacts = new Set<number>();
  /** How many of them have said farewell. */
  #farewells = 0;
  #closure?: PeerLostError;

  constructor(mpi: Mpi, oversubscribed: boolean) {
    this.rank = mpi.rank;
    this.size = mpi.size;
    this.#mpi = mpi;
    this.#poller = Poller.shared(oversubscribed);
    this.#inboxes = Array.from({ length: mpi.size }, () => new Inbox());
    this.#readers = this.#inboxes.map((inbox) => new FrameReader(inbox));
  }

  get isActive(): boolean {
    for (const inbox of this.#awaited) if (!inbox.isAwaited) this.#awaited.delete(inbox);
    return this.#awaited.size > 0 || this.#sendings.size > 0;
  }

  async send(to: number, tag: number, data: ArrayBufferView, stamp: number): Promise<void> {
    if (to === this.rank) return this.#inboxes[to].deliver(tag, stamp, data);
    const loss = this.#closure ?? this.#readers[to].farewell;
    if (loss) throw loss;
    this.#contacts.add(to);
    await this.#post(piecesOf(frameHeader(tag, stamp, data.byteLength), data), to, DATA);
  }

  receive(from: number, tag: number, into?: ArrayBufferView): Promise<Message> {
    if (from !== this.rank && !this.#closure && !this.#contacts.has(from)) {
      this.#contacts.add(from);
      void this.#post([Uint8Array.of(0)], from, GREETING);
    }
    this.#awaited.add(this.#inboxes[from]);
    this.#poller.wake(this);
    return this.#inboxes[from].receive(tag, into);
  }

  /** `finalize` must follow at exit. */
  async close(cause = new PeerLostError(this.rank, `rank ${this.rank} has closed or exited`)): Promise<void> {
    if (this.#closure) return;
    this.#closure = cause;
    for (const inbox of this.#inboxes) inbox.fail(cause);
    setInterval(() => {
      while (this.poll());
    }, CLOSED_POLL_MS).unref();
    await Promise.all(Array.from(this.#contacts, (peer) => this.#post([farewellFrame(cause)], peer, FAREWELL)));
  }

  /**
   * Waits for every rank, and leaves no message in flight. A rank enters the barrier when its contacts have answered, so
   * after it nobody gains another. One that crashes skips all this, which makes mpirun end the job.
   */
  finalize(status: number): void {
    if (status !== 0 && !this.#closure) return;
    void this.close();
    const isSettled = (): boolean => this.#farewells === this.#contacts.size && this.#sendings.size === 0;
    this.#pollUntil(isSettled);
    this.#pollUntil(this.#mpi.startBarrier());
    this.#pollUntil(isSettled);
    this.#mpi.finalize();
  }

  poll(): boolean {
    const before = this.#sendings.size;
    for (const sending of this.#sendings) {
      sending.unfinished = sending.unfinished.filter((isDone) => !isDone());
      if (sending.unfinished.length === 0 && this.#sendings.delete(sending)) sending.resolve();
    }
    const message = this.#mpi.probe();
    if (message) this.#take(message);
    return message !== undefined || this.#sendings.size < before;
  }

  park(): void {
    if (!this.isActive) return;
    Atomics.wait(napCell, 0, 0, NAP_MS);
    setImmediate(() => this.#poller.wake(this));
  }

  #post(pieces: Uint8Array[], to: number, tag: number): Promise<void> {
    return new Promise((resolve) => {
      this.#sendings.add({ pieces, unfinished: pieces.map((piece) => this.#mpi.startSend(piece, to, tag)), resolve });
      this.#poller.wake(this);
    });
  }

  #take(message: Probed): void {
    const { source, tag, byteLength } = message;
    const reader = this.#readers[source];
    const { destination } = reader;
    this.#mpi.receive(message, this.#closure ? new Uint8Array(byteLength) : (destination ?? this.#staging));
    if (tag === FAREWELL) this.#farewells++;
    if (this.#closure && !this.#contacts.has(source)) void this.#post([farewellFrame(this.#closure)], source, FAREWELL);
    this.#contacts.add(source);
    if (this.#closure || tag === GREETING) return;
    if (destination) this.#inboxes[source].advance(byteLength);
    else reader.consume(this.#staging.subarray(0, byteLength));
    if (reader.farewell) this.#inboxes[source].fail(reader.farewell);
  }

  #pollUntil(isDone: () => boolean): void {
    while (!isDone()) if (!this.poll()) Atomics.wait(napCell, 0, 0, 1);
  }
}
