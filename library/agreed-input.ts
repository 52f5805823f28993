/** Ranks that make one call must give it one input, or with `local` their own parts of one. */
import { resolve } from 'node:path';
import { crc32 } from 'node:zlib';
import { byteWindows } from '../base/arrays.ts';
import { InputError } from '../base/errors.ts';
import { inSlices, STEP_BYTES, type Steps } from '../base/time-slice.ts';
import type { Communicator } from '../comm/communicator.ts';
import { errorOf, type Fault, faultOf } from '../comm/errors.ts';
import { soloWorld } from '../comm/memory.ts';
import { arraysOf, type MemoryInput } from '../formats/in-memory.ts';
import { isSparse, type Panel } from '../matrix/panel.ts';
import { type MatrixSource, readSource } from './matrix-source.ts';

export interface InputSharing {
  /** Runs on these ranks, which must all make the call, and launches none. */
  comm?: Communicator;
  /** With `comm`: each rank gives its own rows, and they are stacked in the order of the ranks. */
  local?: boolean;
  /** Ends the work, and rejects the call. */
  signal?: AbortSignal;
}

/** What one rank was given, in a few bytes. */
interface Account {
  /** Equal on ranks that were given the same. */
  mark: string;
  /** Of files: their absolute paths. */
  resolved?: string;
  form?: { rows: number; cols: number; sparse: boolean };
}

/** Runs `steps` here, and gives the second part of its result from every rank. If one rank fails, all do. */
export async function onEveryRank<Own, Told>(
  { comm = soloWorld(), signal }: InputSharing,
  steps: Steps<[Own, Told]>,
): Promise<[Own, Told[]]> {
  const own = inSlices(steps, signal);
  const outcomes = await comm.allgather<{ told?: Told; fault?: Fault }>(
    await own.then(
      ([, told]) => ({ told }),
      (error) => ({ fault: faultOf(error) }),
    ),
  );
  const [value] = await own;
  for (const [rank, { fault }] of outcomes.entries()) {
    if (fault) throw errorOf({ ...fault, message: `On rank ${rank}: ${fault.message}` });
  }
  return [value, outcomes.map(({ told }) => told as Told)];
}

export function* checksumOf(arrays: ArrayBufferView[]): Steps<number> {
  let sum = 0;
  for (const piece of arrays.flatMap((array) => byteWindows(array, STEP_BYTES))) {
    sum = crc32(piece, sum);
    yield;
  }
  return sum;
}

export function requireSame(marks: unknown[]): void {
  const other = marks.findIndex((mark) => mark !== marks[0]);
  if (other < 0) return;
  throw new InputError(
    `Ranks 0 and ${other} were given different inputs. Give every rank the same, or if each has its own rows in memory, add local: true.`,
  );
}

function* accounted(source: MatrixSource, { comm }: InputSharing): Steps<[string[] | Panel, Account]> {
  const input = yield* readSource(source);
  if (Array.isArray(input))
    return [input, { mark: `${input}`, resolved: `${input.map((path) => resolve(`${path}`))}` }];
  const form = { rows: input.rows, cols: input.cols, sparse: isSparse(input) };
  const checksum = comm && comm.size > 1 ? yield* checksumOf(arraysOf(input)) : 0;
  return [input, { mark: `${Object.values(form)} ${checksum}`, form }];
}

function emptyMatrix(): InputError {
  return new InputError('The matrix is empty. Give an array of rows, with at least one row and one column.');
}

function ownPart(panel: Panel, accounts: Account[]): MemoryInput {
  const filled = accounts.flatMap(({ form }, rank) => (form?.rows ? [{ ...form, rank }] : []));
  const [first] = filled;
  if (!first?.cols) throw emptyMatrix();
  const other = filled.find(({ cols, sparse }) => cols !== first.cols || sparse !== first.sparse);
  if (other) {
    const told = [first, other].map(
      ({ rank, cols, sparse }) => `rank ${rank} has ${cols} ${sparse ? 'sparse' : 'dense'} columns`,
    );
    throw new InputError(`The ranks' rows cannot be stacked: ${told.join(', and ')}.`);
  }
  const none = { rows: 0, cols: first.cols, values: new Float64Array() };
  const empty = first.sparse ? { ...none, offsets: new Int32Array(1), indices: new Int32Array() } : none;
  return { panel: panel.rows > 0 ? panel : empty, parts: accounts.map(({ mark }) => mark) };
}

export async function agreedInput(source: MatrixSource, sharing: InputSharing): Promise<string[] | MemoryInput> {
  const { local = false } = sharing;
  if (typeof local !== 'boolean') throw new InputError(`local must be true or false, not ${local}.`);
  const [input, accounts] = await onEveryRank(sharing, accounted(source, sharing));
  if (local && accounts.length > 1) {
    if (!Array.isArray(input) && accounts.every(({ form }) => form)) return ownPart(input, accounts);
    throw new InputError(
      'local is for rows in memory. Give every rank the list of all the files, and each reads its share.',
    );
  }
  const [{ resolved }] = accounts;
  if (!resolved || accounts.some((account) => account.resolved !== resolved))
    requireSame(accounts.map(({ mark }) => mark));
  if (Array.isArray(input)) return input;
  if (input.rows === 0 || input.cols === 0) throw emptyMatrix();
  return { panel: input };
}
