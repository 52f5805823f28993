/** The errors that end a job, each naming the rank, the host and the cause. */
import { InputError } from '../base/errors.ts';
import { LESS_MEMORY } from '../base/out-of-memory.ts';
import type { Fault } from '../comm/errors.ts';

export class RankError extends Error {
  override name = 'RankError';

  /** `exitCode` is the status that the rank exited with, where it chose one. */
  constructor(
    message: string,
    readonly exitCode?: number,
  ) {
    super(message);
  }
}

/** A host cannot be reached or used, so a restart goes on without it. */
export class HostError extends Error {
  override name = 'HostError';

  constructor(
    message: string,
    readonly host: string,
  ) {
    super(message);
  }
}

/** V8 prints why it gives up, and then ends the process with one of two signals. */
const HEAP_HINT = ` If it printed that the JavaScript heap is out of memory, enlarge that with -x NODE_OPTIONS=--max-old-space-size=8192 (in MB). For any other lack of memory: ${LESS_MEMORY}`;

const SIGNAL_HINTS: Partial<Record<NodeJS.Signals, string>> = {
  SIGKILL: ` If nobody killed it, the host or the job's allocation ran out of memory. ${LESS_MEMORY} Under a scheduler, ask for more.`,
  SIGABRT: HEAP_HINT,
  SIGTRAP: HEAP_HINT,
  SIGBUS: ' An input file may have been shortened while it was read.',
  SIGXCPU: ' It reached its limit on processor time.',
  SIGXFSZ: ' It reached its limit on file size.',
};

/** `who` is a rank and its host, as in `Rank 2 on node1`. */
export function exitError(who: string, code: number | null, signal: NodeJS.Signals | null): RankError {
  if (signal) return new RankError(`${who} was killed by ${signal}.${SIGNAL_HINTS[signal] ?? ''}`);
  return new RankError(`${who} exited with status ${code}.`, code ?? undefined);
}

export function faultError(who: string, { kind, message }: Fault): Error {
  return kind === 'input' ? new InputError(message) : new RankError(`${who} failed: ${message}`);
}

export function frozenError(who: string, timeout: number): RankError {
  const remedy = 'If it was stopped on purpose, raise --timeout.';
  return new RankError(`${who} is frozen: it has not responded for ${timeout} s, as its process is stopped. ${remedy}`);
}

export function absentError(who: string): RankError {
  return new RankError(`${who} ended without calling init(), and other ranks wait for it. Call init() on every rank.`);
}
