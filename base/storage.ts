/** How a rank reaches a job's files: directly, or through the launcher where its host cannot see them. */

import { closeSync, constants, fstatSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { MAX_WINDOW } from './arrays.ts';
import { codeOf, InputError } from './errors.ts';
import { STEP_BYTES, type Steps } from './time-slice.ts';

export interface ByteSource {
  /** What messages call it. */
  readonly name: string;
  readonly size: number;
  /** Present when the bytes are a file on this host, which can then be mapped into memory. */
  readonly descriptor?: number;
  /** Fills `target` from `position`, or throws. */
  read(target: Uint8Array, position: number): void;
  close(): void;
}

export interface ByteSink {
  /** Present when the bytes go to a file on this host. */
  readonly descriptor?: number;
  readonly write: (bytes: Uint8Array, position: number) => void;
  close(): void;
}

export interface Storage {
  open(path: string): ByteSource;
  /** Creates the file if need be and never truncates it, so that every rank can write its own part. */
  create(path: string): ByteSink;
}

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'a part of its path is a file, not a folder',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  EEXIST: 'a file is in the way',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EMFILE: 'too many files are open (ulimit -n sets the limit)',
  EFBIG: 'the limit on file size is reached',
};

/** Why a file operation failed, in plain words. */
export function reasonFor(error: unknown): string {
  return REASONS[codeOf(error) ?? ''] ?? (error as Error).message;
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

export function readFully(descriptor: number, target: Uint8Array, position: number, name: string): void {
  for (let done = 0; done < target.length; ) {
    const count = readSync(descriptor, target, done, Math.min(target.length - done, MAX_WINDOW), position + done);
    if (count === 0) throw new InputError(`${name} is cut short: it ends before byte ${position + target.length}.`);
    done += count;
  }
}

export function writeFully(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(descriptor, bytes, done, Math.min(bytes.length - done, MAX_WINDOW), position + done);
  }
}

/** A function that writes each part after the one before it. */
export function appender(write: ByteSink['write'], start = 0): (part: Uint8Array | string) => void {
  let position = start;
  return (part) => {
    const bytes = typeof part === 'string' ? Buffer.from(part) : part;
    write(bytes, position);
    position += bytes.length;
  };
}

/** Closes both files. */
export function* copyFile(source: ByteSource, target: ByteSink): Steps {
  try {
    const buffer = new Uint8Array(Math.min(source.size, STEP_BYTES));
    for (let position = 0; position < source.size; position += buffer.length) {
      const piece = buffer.subarray(0, source.size - position);
      source.read(piece, position);
      yield target.write(piece, position);
    }
  } finally {
    source.close();
    target.close();
  }
}

/** The descriptor of a temporary file that has no name, so that the system reclaims it however the process ends. */
export function openNameless(): number {
  const path = join(tmpdir(), `rankwise-${crypto.randomUUID()}`);
  const descriptor = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return descriptor;
}

/** Where this user's copies of rankwise and of its addon are kept. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'rankwise');
}

function writing<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new Error(`Cannot write ${path}: ${reasonFor(error)}. Make room, or choose another place with -o.`);
  }
}

export const localFiles: Storage = {
  open(path) {
    let descriptor: number;
    try {
      descriptor = openSync(path, 'r');
    } catch (error) {
      throw new InputError(`Cannot read ${path}: ${reasonFor(error)}.`);
    }
    return {
      name: path,
      size: fstatSync(descriptor).size,
      descriptor,
      read: (target, position) => readFully(descriptor, target, position, path),
      close: () => closeSync(descriptor),
    };
  },
  create(path) {
    const descriptor = writing(path, () => openSync(path, constants.O_RDWR | constants.O_CREAT));
    return {
      descriptor,
      write: (bytes, position) => writing(path, () => writeFully(descriptor, bytes, position)),
      close: () => writing(path, () => closeSync(descriptor)),
    };
  },
};
