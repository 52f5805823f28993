/** The transport over TCP: one link to each peer that this rank talks to. */
import type { PeerLostError } from '../errors.ts';
import { Hosts } from '../hosts.ts';
import { Poller } from '../poller.ts';
import type { Message, Transport } from '../transport.ts';
import type { Address, ListenOptions } from './address.ts';
import type { Identity } from './handshake.ts';
import { Link } from './link.ts';
import { Switchboard } from './switchboard.ts';

export interface TcpOptions extends Identity {
  readonly size: number;
  readonly listen: ListenOptions;
  /** Seconds for another host to answer. A peer that is merely busy is never timed out. */
  readonly timeout: number;
  /** Whether this host has more ranks than cores. */
  readonly oversubscribed: boolean;
  exchange: Exchange;
}

/** Gives this rank's address to all ranks, and returns theirs by rank. It may use the transport that is being opened. */
export type Exchange = (own: Address, transport: TcpTransport) => Promise<Address[]>;

export class TcpTransport implements Transport {
  readonly rank: number;
  readonly size: number;
  hosts?: Hosts;
  readonly #links = new Map<number, Link>();
  readonly #poller: Poller;
  readonly #switchboard: Switchboard;
  #addresses: Address[] = [];
  #closure?: Error;

  /** Listens, and trades addresses with the other ranks. Connections open later, where they are needed. */
  static async open(options: TcpOptions): Promise<TcpTransport> {
    const transport = new TcpTransport(options);
    try {
      const addresses = await options.exchange(await transport.#switchboard.listen(options.listen), transport);
      transport.introduce(addresses);
      transport.hosts = new Hosts(addresses.map(({ host }) => host));
      return transport;
    } catch (error) {
      await transport.close();
      throw error;
    }
  }

  private constructor({ rank, size, secret, timeout, oversubscribed }: TcpOptions) {
    this.rank = rank;
    this.size = size;
    this.#poller = Poller.shared(oversubscribed);
    this.#switchboard = new Switchboard({ rank, secret }, size, timeout, {
      connected: (peer, socket) => this.#link(peer).attach(socket),
      failed: (peer, error) => this.#link(peer).fail(error),
    });
  }

  /** While the ranks are joining, the list may have gaps, but not at this rank or at those that it talks to. */
  introduce(addresses: Address[]): void {
    this.#addresses = addresses;
  }

  send(to: number, tag: number, data: ArrayBufferView, stamp: number): Promise<void> {
    if (to !== this.rank) return this.#use(to).send(tag, data, stamp, this.#poller.calls);
    return Promise.resolve(this.#link(to).inbox.deliver(tag, stamp, data));
  }

  receive(from: number, tag: number, into?: ArrayBufferView): Promise<Message> {
    return (from === this.rank ? this.#link(from) : this.#use(from)).inbox.receive(tag, into);
  }

  async close(cause?: PeerLostError): Promise<void> {
    if (!cause) await Promise.all([...this.#links.values()].map((link) => link.flushed()));
    this.#closure ??= cause ?? new Error('The communicator was closed during this operation.');
    this.#switchboard.close();
    for (const link of this.#links.values()) link.close(this.#closure);
  }

  /** A receiver connects too, since that is how it learns that the sender is gone. */
  #use(peer: number): Link {
    const link = this.#link(peer);
    if (this.#closure) link.fail(this.#closure);
    else if (link.descriptor === undefined) this.#switchboard.call(peer, this.#addresses);
    this.#poller.wake(link);
    return link;
  }

  #link(peer: number): Link {
    const known = this.#links.get(peer);
    if (known) return known;
    const describePeer = (): string => `rank ${peer} on ${this.#addresses[peer]?.host ?? 'its host'}`;
    const link: Link = new Link(peer, describePeer, () => this.#poller.wake(link));
    this.#links.set(peer, link);
    return link;
  }
}
