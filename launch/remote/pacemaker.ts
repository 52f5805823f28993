/**
 * Shows the agents that the launcher's machine can still reach them, while the launcher itself is suspended or busy.
 * An agent's own connection cannot tell: behind a gateway, it stays sound when the launcher is cut off.
 *
 * A process of its own writes a pulse to each ssh. That may fall inside an order, so it is a random mark, which the
 * agent takes out of the stream.
 */
import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import type { Writable } from 'node:stream';
import { NO_BYTES } from '../../base/arrays.ts';
import { beatOf } from '../../comm/silence.ts';

/** The one byte that MessagePack never uses, so no beat holds the beginning of a pulse. */
const FIRST_BYTE = 0xc1;

/** It ends with its standard input, and so with the launcher. So short a write is never split. */
const PROGRAM = `const [pulse, count, interval] = process.argv.slice(1);
const open = (_, at) => new net.Socket({ fd: 3 + at, readable: false }).on('error', () => {});
const sockets = Array.from({ length: count }, open);
const beat = () => sockets.forEach((socket) => socket.writableLength || socket.write(pulse, 'hex'));
beat();
setInterval(beat, interval);
process.stdin.on('close', () => process.exit()).resume();`;

export class Pacemaker {
  readonly pulse: Buffer = randomBytes(16).fill(FIRST_BYTE, 0, 1);
  private child?: ChildProcess;

  start(inputs: Writable[], timeout: number): void {
    const args = [this.pulse.toString('hex'), inputs.length, 1000 * beatOf(timeout)].map(String);
    this.child = spawn(process.execPath, ['-e', PROGRAM, ...args], {
      stdio: ['pipe', 'ignore', 'ignore', ...inputs],
      detached: true,
      env: { ...process.env, NODE_OPTIONS: undefined, NODE_EXTRA_CA_CERTS: undefined },
    }).on('error', () => {});
  }

  stop(): void {
    this.child?.kill('SIGKILL');
  }
}

/** A function from each chunk of a stream to its parts between pulses. An end that may begin a pulse is held back. */
export function withoutPulses(pulse: Uint8Array): (chunk: Buffer) => Buffer[] {
  let held: Uint8Array = NO_BYTES;
  return (chunk) => {
    let rest = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const parts: Buffer[] = [];
    for (let at = rest.indexOf(pulse); at >= 0; at = rest.indexOf(pulse)) {
      parts.push(rest.subarray(0, at));
      rest = rest.subarray(at + pulse.length);
    }
    let end = Math.max(0, rest.length - pulse.length + 1);
    while (!rest.subarray(end).equals(pulse.subarray(0, rest.length - end))) end++;
    held = rest.subarray(end);
    return [...parts, rest.subarray(0, end)].filter((part) => part.length > 0);
  };
}
