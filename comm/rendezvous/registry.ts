/** Trades the ranks' addresses through rank 0, over connections that are proved like any other and closed at once. */
import type { Socket } from 'node:net';
import { readBytes } from '../../base/streams.ts';
import type { Address, ListenOptions } from '../tcp/address.ts';
import { dial } from '../tcp/dial.ts';
import { Switchboard } from '../tcp/switchboard.ts';

/** All that a rank needs to join. */
export interface Ticket {
  readonly secret: string;
  readonly registry: Address;
}

function writeJson(socket: Socket, value: unknown): Promise<unknown> {
  const text = Buffer.from(JSON.stringify(value));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(text.length);
  return new Promise((resolve) => socket.write(Buffer.concat([length, text]), resolve));
}

async function readJson<T>(socket: Socket): Promise<T> {
  const length = (await readBytes(socket, 4)).readUInt32LE();
  return JSON.parse((await readBytes(socket, length)).toString());
}

/** A secret of its own keeps a call to the registry from being taken for a call to rank 0. */
function registrySecret(secret: string): string {
  return `registry ${secret}`;
}

/** Rank 0's side. */
export class Registry {
  readonly #addresses: (Address | undefined)[];
  readonly #sockets: Socket[] = [];
  readonly #switchboard: Switchboard;
  #onComplete = (): void => {};

  constructor(own: Address, size: number, secret: string, timeout: number) {
    this.#addresses = Array.from({ length: size }, (_, rank) => (rank === 0 ? own : undefined));
    this.#switchboard = new Switchboard({ rank: 0, secret: registrySecret(secret) }, timeout, {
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
    await Promise.all(this.#sockets.map((socket) => writeJson(socket.ref(), this.#addresses)));
    return this.#addresses as Address[];
  }

  close(): void {
    this.#switchboard.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  async #enrol(rank: number, socket: Socket): Promise<void> {
    this.#sockets.push(socket);
    this.#addresses[rank] = await readJson<Address>(socket).catch(() => undefined);
    if (this.#addresses.every((address) => address !== undefined)) this.#onComplete();
  }
}

export interface Applicant {
  readonly rank: number;
  readonly own: Address;
  readonly timeout: number;
  readonly signal: AbortSignal;
}

/** Any other rank's side: it gives its address and gets everybody's. */
export async function enrol(
  { secret, registry }: Ticket,
  { rank, own, timeout, signal }: Applicant,
): Promise<Address[]> {
  const addresses = Object.assign([registry], { [rank]: own });
  const socket = await dial({ self: { rank, secret: registrySecret(secret) }, peer: 0, addresses, timeout, signal });
  const hangUp = (): unknown => socket.destroy();
  signal.addEventListener('abort', hangUp);
  try {
    await writeJson(socket, own);
    return await readJson(socket);
  } finally {
    signal.removeEventListener('abort', hangUp);
    socket.destroy();
  }
}
