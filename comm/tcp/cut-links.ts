/**
 * Notices a cut link by asking the kernel, since a peer's kernel answers even while the peer computes. Keep-alive
 * covers only an idle connection: one with data in flight is retried for a quarter of an hour. Only Linux tells.
 */
import { readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { watchSilence } from '../silence.ts';
import { loadTcpInfo, type Unanswered } from './tcp-info.ts';

interface Connection {
  localPort: number;
  remotePort: number;
  /** Retransmissions or probes in a row that got no answer. */
  unanswered: number;
}

/** In /proc/net/tcp: the two ends, state 01, the two queues, the timer, retransmissions, the user, probes. */
const ESTABLISHED = /:(\w{4}) \w+:(\w{4}) 01 \w{8}:\w{8} \w+:\w+ (\w{8}) +\d+ +(\d+)/g;

function readTable(name: string): string {
  try {
    return readFileSync(`/proc/net/${name}`, 'latin1');
  } catch {
    return '';
  }
}

export function establishedConnections(): Connection[] {
  return Array.from((readTable('tcp') + readTable('tcp6')).matchAll(ESTABLISHED), (fields) => {
    const [localPort, remotePort, retries] = fields.slice(1, 4).map((hex) => Number.parseInt(hex, 16));
    return { localPort, remotePort, unanswered: Math.max(retries, Number(fields[4])) };
  });
}

/** One lost packet is no sign of a cut. */
const SUSPICIOUS = 2;

/**
 * Fails each socket in its care that gets no answer for `timeout` seconds. It asks about its own sockets one by one,
 * and reads the table of all the host's only where it cannot.
 */
export class CutLinkWatch {
  readonly #sockets = new Map<string, Socket>();
  readonly #timeout: number;
  #stop?: () => void;
  #unanswered?: Unanswered;

  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  add(socket: Socket): void {
    if (socket.localAddress === socket.remoteAddress) return;
    this.#sockets.set(`${socket.localPort} ${socket.remotePort}`, socket);
    if (this.#stop) return;
    void loadTcpInfo().then((unanswered) => {
      this.#unanswered = unanswered;
    });
    // A look at the table takes milliseconds on a large machine, so there are few.
    const pace = { timeout: this.#timeout, beat: Math.min(this.#timeout / 8, 60) };
    const cut = (silent: Socket): unknown => silent.destroy(Object.assign(new Error(), { code: 'ETIMEDOUT' }));
    this.#stop = watchSilence(pace, () => this.#silent(), cut);
  }

  close(): void {
    this.#stop?.();
  }

  #silent(): Socket[] {
    const ask = this.#unanswered;
    if (ask) return [...this.#sockets.values()].filter((socket) => ask(socket) >= SUSPICIOUS);
    return establishedConnections()
      .filter(({ unanswered }) => unanswered >= SUSPICIOUS)
      .flatMap(({ localPort, remotePort }) => this.#sockets.get(`${localPort} ${remotePort}`) ?? []);
  }
}
