/** Asks Linux about one socket, which costs the same however many others the host has. */
import type { Socket } from 'node:net';
import { loadFirst } from '../../base/shared-library.ts';

const IPPROTO_TCP = 6;
const TCP_INFO = 11;

/** Among the first bytes of a struct tcp_info. */
const RETRANSMITS = 2;
const PROBES = 3;

/** Node does not document it. */
export function descriptorOf(socket: Socket): number | undefined {
  const descriptor = (socket as { _handle?: { fd?: number } })._handle?.fd;
  return descriptor !== undefined && descriptor >= 0 ? descriptor : undefined;
}

/** A socket's retransmissions or probes in a row that got no answer. */
export type Unanswered = (socket: Socket) => number;

/** Gives nothing on another system, or where koffi cannot be loaded. */
export async function loadTcpInfo(): Promise<Unanswered | undefined> {
  const libc = process.platform === 'linux' ? await loadFirst(['libc.so.6']).catch(() => undefined) : undefined;
  if (!libc) return undefined;
  const getsockopt = libc.library.func('getsockopt', 'int', ['int', 'int', 'int', 'void *', 'void *']);
  return (socket) => {
    const info = Buffer.alloc(8);
    const status = getsockopt(descriptorOf(socket) ?? -1, IPPROTO_TCP, TCP_INFO, info, Uint32Array.of(info.length));
    return status === 0 ? Math.max(info[RETRANSMITS], info[PROBES]) : 0;
  };
}
