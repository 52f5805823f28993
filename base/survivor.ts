/** Cleaning up after a process that is given no chance to. */
import { type ChildProcess, spawn } from 'node:child_process';

/** Removes the script's arguments. The second try is for a rank that made one more file before it was killed. */
export const REMOVE = 'rm -rf -- "$@" || { sleep 1; rm -rf -- "$@"; }';

/** A shell in a session of its own, which outlives this process. Where there is no shell, nothing happens. */
export function survivor(script: string, ...args: string[]): ChildProcess {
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

/** Removes files or folders if this process dies, even by SIGKILL, before it calls the returned function. */
export function removeAtDeath(...paths: string[]): () => void {
  const { stdin } = survivor(`read -r line || ${REMOVE}`, ...paths);
  return () => stdin?.end('\n');
}
