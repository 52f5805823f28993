/**
 * The stream of frames to and from one peer.
 *
 * While a rank waits it reads and writes the socket's descriptor itself (`poll`), straight from and into the arrays.
 * When that finds nothing for a while, it leaves the socket to the event loop (`park`), which wakes it again.
 */
import { writevSync } from 'node:fs';
import type { Socket } from 'node:net';
import { byteWindow, NO_BYTES } from '../../base/arrays.ts';
import { codeOf } from '../../base/errors.ts';
import { READABLE, WRITABLE } from '../../base/libc.ts';
import { PeerLostError } from '../errors.ts';
import { FrameBuffer, FrameReader, farewellFrame, frameHeader, frameLength } from '../frames.ts';
import { Inbox } from '../inbox.ts';
import type { Pollable } from '../poller.ts';
import { NODE_CALLS, type SocketCalls, unlessBlocked } from '../socket-calls.ts';
import { SENT } from '../transport.ts';
import { descriptorOf } from './tcp-info.ts';

interface Outgoing {
  header: Uint8Array;
  readonly data: ArrayBufferView;
  sent: number;
  resolve(): void;
  reject(error: Error): void;
}

/** Takes a header and a short payload in one read, or one write. */
const staging = new FrameBuffer();

/** How much the event loop is given to write, as a way to learn that the socket has room again. */
const PARKED_WRITE_BYTES = 64 << 10;

function writeParts(descriptor: number, header: Uint8Array, data: ArrayBufferView, sent: number): number | undefined {
  return unlessBlocked(() => writevSync(descriptor, [header, byteWindow(data, sent)]));
}

export class Link implements Pollable {
  readonly inbox = new Inbox();
  readonly #peer: number;
  readonly #describePeer: () => string;
  readonly #wake: () => void;
  readonly #reader = new FrameReader(this.inbox);
  readonly #queue: Outgoing[] = [];
  #socket?: Socket;
  /** Without it everything goes through the event loop. */
  #descriptor?: number;
  #isLoopWriting = false;
  #failure?: Error;

  constructor(peer: number, describePeer: () => string, wake: () => void) {
    this.#peer = peer;
    this.#describePeer = describePeer;
    this.#wake = wake;
  }

  get isActive(): boolean {
    return this.inbox.isAwaited || this.#queue.length > 0;
  }

  get needsLoop(): boolean {
    return this.#descriptor === undefined || this.#isLoopWriting;
  }

  get descriptor(): number | undefined {
    return this.#descriptor;
  }

  get interest(): number {
    return (this.inbox.isAwaited ? READABLE : 0) | (this.#queue.length > 0 ? WRITABLE : 0);
  }

  attach(socket: Socket): void {
    this.#socket = socket;
    this.#descriptor = descriptorOf(socket);
    socket.on('data', (bytes) => {
      this.#reader.consume(bytes);
      this.#wake();
    });
    socket.on('close', () => this.#lose(socket.errored));
    if (this.#failure) socket.destroy();
    else if (socket.closed) this.#lose(socket.errored);
    this.#wake();
  }

  send(tag: number, data: ArrayBufferView, stamp: number, calls: SocketCalls): Promise<void> {
    const written = this.#writeAtOnce(tag, stamp, data, calls);
    if (written === frameLength(data)) return SENT;
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      const frame = { header: frameHeader(tag, stamp, data.byteLength), data, sent: 0, resolve, reject };
      this.#queue.push(frame);
      this.#advance(frame, written);
    });
  }

  /** Settles once everything sent so far is with the kernel, or lost. */
  async flushed(): Promise<void> {
    const last = this.#queue.at(-1);
    if (!last) return;
    const { resolve, reject } = last;
    await new Promise<void>((...settle) => {
      [last.resolve, last.reject] = settle;
    }).then(resolve, reject);
  }

  poll(calls: SocketCalls): boolean {
    const wrote = this.#queue.length > 0 && this.#write();
    return (this.inbox.isAwaited && this.#read(calls)) || wrote;
  }

  /** An idle link does not keep the process alive, so a program that forgets to close still exits. */
  park(): void {
    const socket = this.#socket;
    if (this.isActive) socket?.ref();
    else socket?.unref();
    const [next] = this.#queue;
    if (!socket || !next || this.#isLoopWriting) return;
    const piece = next.header.length > 0 ? next.header : byteWindow(next.data, next.sent, PARKED_WRITE_BYTES);
    this.#isLoopWriting = true;
    socket.write(piece, (error) => {
      if (error) return;
      this.#isLoopWriting = false;
      this.#advance(next, piece.length);
      this.#wake();
    });
  }

  /** Tells the peer which rank is at fault, if one is, unless a frame is half sent. */
  close(cause: Error): void {
    const canTell = this.#queue.length === 0 && this.#socket?.writable;
    if (canTell && cause instanceof PeerLostError) this.#socket?.write(farewellFrame(cause));
    this.fail(cause);
  }

  fail(error: Error): void {
    this.#failure ??= error;
    this.#socket?.destroy();
    this.inbox.fail(this.#failure);
    for (const { reject } of this.#queue.splice(0)) reject(this.#failure);
  }

  /** Returns the number of the frame's bytes that the kernel has taken. */
  #writeAtOnce(tag: number, stamp: number, data: ArrayBufferView, calls: SocketCalls): number {
    if (this.#queue.length > 0 || this.#descriptor === undefined || this.#socket?.destroyed) return 0;
    try {
      if (!staging.fill(tag, stamp, data)) return writeParts(this.#descriptor, staging.header, data, 0) ?? 0;
      return calls.write(this.#descriptor, staging.bytes, frameLength(data)) ?? 0;
    } catch (error) {
      this.#failWriting(error);
      return 0;
    }
  }

  #write(): boolean {
    if (this.#descriptor === undefined || this.#isLoopWriting || this.#socket?.destroyed) return false;
    const [next] = this.#queue;
    try {
      const count = writeParts(this.#descriptor, next.header, next.data, next.sent);
      if (count === undefined) return false;
      this.#advance(next, count);
    } catch (error) {
      this.#failWriting(error);
    }
    return true;
  }

  #failWriting(error: unknown): void {
    while (this.#read(NODE_CALLS)); // What the peer sent before it left still counts.
    this.#lose(error);
  }

  #advance(frame: Outgoing, byteCount: number): void {
    frame.sent += Math.max(0, byteCount - frame.header.length);
    frame.header = byteCount < frame.header.length ? frame.header.subarray(byteCount) : NO_BYTES;
    if (frame.header.length === 0 && frame.sent === frame.data.byteLength) this.#queue.shift()?.resolve();
  }

  #read(calls: SocketCalls): boolean {
    // Bytes that Node has already taken from the kernel come first.
    if (this.#descriptor === undefined || this.#socket?.destroyed || this.#socket?.readableLength) return false;
    const { destination } = this.#reader;
    const target = destination ?? staging.bytes;
    let count: number | undefined = 0;
    try {
      count = calls.read(this.#descriptor, target, target.length);
    } catch (error) {
      this.#lose(error);
    }
    if (count === undefined) return false;
    if (count === 0) this.#lose();
    else if (destination) this.inbox.advance(count);
    else this.#reader.consume(target, count);
    // The rest of a long message is most likely there already.
    if (!destination && count === target.length && this.inbox.partial) this.#read(calls);
    return true;
  }

  #lose(error?: unknown): void {
    const isOrderly = [undefined, 'ECONNRESET', 'EPIPE'].includes(codeOf(error));
    const fate = isOrderly ? 'has closed or exited' : `can no longer be reached (${codeOf(error)})`;
    this.fail(this.#reader.farewell ?? new PeerLostError(this.#peer, `${this.#describePeer()} ${fate}`));
  }
}
