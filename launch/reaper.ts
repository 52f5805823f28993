/** Cleaning up after a process that is given no chance to. */
import { type ChildProcess, spawn } from 'node:child_process';

/** Each line replaces the list of victims. The input ends when this process does, however it dies. */
const KILLING = 'while read -r line; do victims=$line; done; [ -z "$victims" ] || kill -s KILL -- $victims';

/** The second try is for a rank that made one more file before it was killed. */
const REMOVAL = 'read -r line || rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }';

/** A shell in a session of its own, which outlives this process. Where there is no shell, nothing happens. */
function survivor(script: string, ...args: string[]): ChildProcess {
  const env = { PATH: process.env.PATH };
  const shell = spawn('/bin/sh', ['-c', script, 'sh', ...args], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    env,
  });
  shell.on('error', () => {}).unref();
  shell.stdin?.on('error', () => {});
  return shell;
}

/** Removes a folder if this process dies, even by SIGKILL, before it calls the returned function. */
export function removeAtDeath(folder: string): () => void {
  const { stdin } = survivor(REMOVAL, folder);
  return () => stdin?.end('\n');
}

/**
 * Kills the processes in its care when this one dies, even by SIGKILL. A shell starts in a millisecond,
 * where a watchdog thread would cost every rank tens of them.
 */
export class Reaper {
  private readonly victims = new Set<number>();
  private readonly input = survivor(KILLING).stdin;

  /** A negative id stands for a process group. */
  add(id: number): void {
    this.victims.add(id);
    this.update();
  }

  /** Must follow every exit, because the system reuses ids. */
  delete(id: number): void {
    this.victims.delete(id);
    this.update();
  }

  close(): void {
    this.input?.end();
  }

  private update(): void {
    if (this.input?.writable) this.input.write(`${[...this.victims].join(' ')}\n`);
  }
}
