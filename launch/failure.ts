/** The errors that end a job, each naming the rank, the host and the cause. */
import { InputError } from '../base/errors.ts';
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

const SIGNAL_HINTS: Partial<Record<NodeJS.Signals, string>> = {
  SIGKILL: ' If nobody killed it, the host may have run out of memory: use fewer ranks there, or a lower --memory.',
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
