/**
 * Makes the one connection between this rank and a peer, when either first needs it.
 * If both call at once, the lower rank's call wins, and the other is kept on hold in case that call fails.
 */
import { createServer, type Server, type Socket } from 'node:net';
import { type Address, type ListenOptions, listen } from './address.ts';
import { CutLinkWatch } from './cut-links.ts';
import { dial } from './dial.ts';
import { answer, type Identity, welcome } from './handshake.ts';

/**
 * A caller is a stranger until it has proved itself. Strangers are dropped after this long, and the oldest of them when
 * they outnumber the job's ranks, which may all call at once, by this many.
 */
const SILENCE_MS = 10_000;
const SPARE_STRANGERS = 256;

export interface SwitchboardEvents {
  connected(peer: number, socket: Socket): void;
  failed(peer: number, error: Error): void;
}

export class Switchboard {
  readonly #self: Identity;
  readonly #maxStrangers: number;
  readonly #timeout: number;
  readonly #events: SwitchboardEvents;
  readonly #server: Server;
  readonly #cuts: CutLinkWatch;
  readonly #strangers = new Set<Socket>();
  readonly #calls = new Map<number, { done: Promise<void>; cancel: AbortController }>();
  readonly #connected = new Set<number>();

  constructor(self: Identity, size: number, timeout: number, events: SwitchboardEvents) {
    this.#self = self;
    this.#maxStrangers = size + SPARE_STRANGERS;
    this.#timeout = timeout;
    this.#events = events;
    this.#cuts = new CutLinkWatch(timeout);
    this.#server = createServer({ noDelay: true }, (socket) => this.#pickUp(socket)).unref();
    this.#server.on('error', () => {}); // A failed accept leaves the server listening, and the caller tries again.
  }

  listen(options: ListenOptions): Promise<Address> {
    return listen(this.#server, options);
  }

  call(peer: number, addresses: Address[]): void {
    if (this.#connected.has(peer) || this.#calls.has(peer)) return;
    const cancel = new AbortController();
    const done = dial({ self: this.#self, peer, addresses, timeout: this.#timeout, signal: cancel.signal }).then(
      (socket) => this.#connect(peer, socket),
      // One turn's delay lets a call on hold go through first.
      (error) => void setImmediate(() => this.#connected.has(peer) || this.#events.failed(peer, error)),
    );
    this.#calls.set(peer, { done, cancel });
  }

  close(): void {
    this.#server.close();
    this.#cuts.close();
    for (const socket of this.#strangers) socket.destroy();
    for (const { cancel } of this.#calls.values()) cancel.abort();
  }

  async #pickUp(socket: Socket): Promise<void> {
    socket.unref().on('error', () => {});
    const peer = await this.#identify(socket);
    if (peer !== undefined && peer > this.#self.rank) await this.#calls.get(peer)?.done;
    if (peer === undefined || this.#connected.has(peer) || socket.destroyed || !this.#server.listening) {
      socket.destroy();
      return;
    }
    this.#calls.get(peer)?.cancel.abort();
    welcome(socket);
    this.#connect(peer, socket);
  }

  async #identify(socket: Socket): Promise<number | undefined> {
    if (this.#strangers.size >= this.#maxStrangers) {
      const [oldest] = this.#strangers;
      this.#strangers.delete(oldest.destroy());
    }
    this.#strangers.add(socket);
    const silence = setTimeout(() => socket.destroy(), SILENCE_MS).unref();
    const peer = await answer(socket, this.#self).catch(() => undefined);
    clearTimeout(silence);
    this.#strangers.delete(socket);
    return peer;
  }

  #connect(peer: number, socket: Socket): void {
    this.#connected.add(peer);
    // The peer's kernel answers these probes even while the peer computes, so only a dead host or link fails them.
    socket.setKeepAlive(true, Math.min(Math.max(this.#timeout, 1), 3600) * 1000);
    this.#cuts.add(socket);
    this.#events.connected(peer, socket);
  }
}
