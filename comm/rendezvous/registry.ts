/**
 * Trades the ranks' addresses through rank 0, over connections that are proved like any other and closed at once.
 * The table of them all then spreads down a tree: rank 0 gives it to its children, and tells each other rank only where
 * its parent listens. So no rank sends the table more than FAN_OUT times.
 */
import type { Socket } from 'node:net';
import { byteWindow } from '../../base/arrays.ts';
import { readBytes } from '../../base/streams.ts';
import { PeerLostError } from '../errors.ts';
import type { Address, ListenOptions } from '../tcp/address.ts';
import { type AddressTable, addressesIn, tableOf } from '../tcp/address-table.ts';
import { dial } from '../tcp/dial.ts';
import { Switchboard } from '../tcp/switchboard.ts';
import type { TcpTransport } from '../tcp/transport.ts';

/** All that a rank needs to join. */
export interface Ticket {
  readonly secret: string;
  readonly registry: Address;
}

const FAN_OUT = 32;

/** Below the tags of the collectives and of a farewell. */
const TABLE_TAG = -4;

const parentOf = (rank: number): number => Math.floor((rank - 1) / FAN_OUT);

function childrenOf(rank: number, size: number): number[] {
  return Array.from({ length: FAN_OUT }, (_, index) => FAN_OUT * rank + 1 + index).filter((child) => child < size);
}

const encode = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));
const decode = <T>(text: Uint8Array): T => JSON.parse(new TextDecoder().decode(text));

function writeText(socket: Socket, text: Buffer): Promise<unknown> {
  const length = Buffer.alloc(4);
  length.writeUInt32LE(text.length);
  return new Promise((resolve) => socket.write(Buffer.concat([length, text]), resolve));
}

async function readText(socket: Socket): Promise<Buffer> {
  return readBytes(socket, (await readBytes(socket, 4)).readUInt32LE());
}

/** A secret of its own keeps a call to the registry from being taken for a call to rank 0. */
function registrySecret(secret: string): string {
  return `registry ${secret}`;
}

/** Rank 0's side. */
export class Registry {
  readonly #addresses: (Address | undefined)[];
  readonly #sockets = new Map<number, Socket>();
  readonly #switchboard: Switchboard;
  #enrolled = 1;
  #onComplete = (): void => {};

  constructor(own: Address, size: number, secret: string, timeout: number) {
    this.#addresses = Array.from({ length: size }, (_, rank) => (rank === 0 ? own : undefined));
    this.#switchboard = new Switchboard({ rank: 0, secret: registrySecret(secret) }, size, timeout, {
      connected: (rank, socket) => this.#enrol(rank, socket),
      failed: () => {},
    });
  }

  get missing(): number[] {
    return this.#addresses.flatMap((address, rank) => (address ? [] : [rank]));
  }

  listen(options: ListenOptions): Promise<Address> {
    return this.#switchboard.listen(options);
  }

  /** Resolves when the last rank has enrolled. */
  complete(): Promise<void> {
    return new Promise((resolve) => {
      this.#onComplete = resolve;
    });
  }

  async announce(): Promise<Address[]> {
    const addresses = this.#addresses as Address[];
    const table = encode(tableOf(addresses));
    const textFor = (rank: number): Buffer => (parentOf(rank) === 0 ? table : encode(addresses[parentOf(rank)]));
    await Promise.all(Array.from(this.#sockets, ([rank, socket]) => writeText(socket.ref(), textFor(rank))));
    return addresses;
  }

  close(): void {
    this.#switchboard.close();
    for (const socket of this.#sockets.values()) socket.destroy();
  }

  async #enrol(rank: number, socket: Socket): Promise<void> {
    this.#sockets.set(rank, socket);
    const address = await readText(socket)
      .then(decode<Address>)
      .catch(() => undefined);
    if (!address) return;
    this.#addresses[rank] = address;
    if (++this.#enrolled === this.#addresses.length) this.#onComplete();
  }
}

export interface Applicant {
  readonly transport: TcpTransport;
  readonly own: Address;
  readonly timeout: number;
  readonly signal: AbortSignal;
}

/** Any other rank's side: it gives its address and gets everybody's. */
export async function enrol({ secret, registry }: Ticket, applicant: Applicant): Promise<Address[]> {
  const { transport, own, timeout, signal } = applicant;
  const { rank } = transport;
  const addresses = Object.assign([registry], { [rank]: own });
  const socket = await dial({ self: { rank, secret: registrySecret(secret) }, peer: 0, addresses, timeout, signal });
  function hangUp(): void {
    socket.destroy();
    void transport.close(new PeerLostError(rank, `rank ${rank} has given up joining`));
  }
  signal.addEventListener('abort', hangUp);
  try {
    await writeText(socket, encode(own));
    const reply = await readText(socket);
    socket.destroy();
    const table = parentOf(rank) === 0 ? reply : await fetchTable(applicant, decode(reply));
    const all = await passOn(transport, table);
    signal.throwIfAborted();
    return all;
  } finally {
    signal.removeEventListener('abort', hangUp);
    socket.destroy();
  }
}

async function fetchTable({ transport, own }: Applicant, parent: Address): Promise<Uint8Array> {
  const { rank } = transport;
  transport.introduce(Object.assign([], { [parentOf(rank)]: parent, [rank]: own }));
  return byteWindow((await transport.receive(parentOf(rank), TABLE_TAG)).data, 0);
}

/** A child that is gone is left for the first operation that needs it to report. */
async function passOn(transport: TcpTransport, table: Uint8Array): Promise<Address[]> {
  const addresses = addressesIn(decode<AddressTable>(table));
  const children = childrenOf(transport.rank, transport.size);
  transport.introduce(addresses);
  await Promise.allSettled(children.map((child) => transport.send(child, TABLE_TAG, table, 0)));
  return addresses;
}
