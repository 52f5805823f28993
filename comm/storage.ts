/** How a rank reaches a job's files: directly, or through the launcher where its host cannot see them. */
import { closeSync, constants, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { codeOf, InputError } from './errors.ts';

export interface ByteSource {
  /** What messages call it. */
  readonly name: string;
  readonly size: number;
  /** Present when the bytes are a file on this host, which can then be mapped into memory. */
  readonly descriptor?: number;
  /** Fills `target` from `position`, or throws. */
  read(target: Uint8Array, position: number): void;
  /** A path on this host to the same bytes, for a library that opens files itself. It may cost a whole copy. */
  localPath(): string;
  close(): void;
}

export interface ByteSink {
  write(bytes: Uint8Array, position: number): void;
  close(): void;
}

export interface Storage {
  open(path: string): ByteSource;
  /** Creates the file if need be and never truncates it, so that every rank can write its own part. */
  create(path: string): ByteSink;
}

/** Node refuses a single transfer of 2 GiB. */
const MAX_TRANSFER = 1 << 30;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
  EEXIST: 'a file is in the way',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the limit on file size is reached',
};

/** Why a file operation failed, in plain words. */
export function reasonFor(error: unknown): string {
  return REASONS[codeOf(error) ?? ''] ?? (error as Error).message;
}

export function bytesOf(array: ArrayBufferView): Uint8Array {
  return new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
}

/** The bytes of an array of any size, in pieces that Node can view, hash and transfer. */
export function piecesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array[] {
  return Array.from({ length: Math.ceil(byteLength / MAX_TRANSFER) }, (_, index) => {
    const start = index * MAX_TRANSFER;
    return new Uint8Array(buffer, byteOffset + start, Math.min(MAX_TRANSFER, byteLength - start));
  });
}

export function readFully(descriptor: number, target: Uint8Array, position: number, name: string): void {
  for (let done = 0; done < target.length; ) {
    const count = readSync(descriptor, target, done, Math.min(target.length - done, MAX_TRANSFER), position + done);
    if (count === 0) throw new InputError(`${name} is cut short: it ends before byte ${position + target.length}.`);
    done += count;
  }
}

export function writeFully(descriptor: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(descriptor, bytes, done, Math.min(bytes.length - done, MAX_TRANSFER), position + done);
  }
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
      localPath: () => path,
      close: () => closeSync(descriptor),
    };
  },
  create(path) {
    const descriptor = writing(path, () => openSync(path, constants.O_WRONLY | constants.O_CREAT));
    return {
      write: (bytes, position) => writing(path, () => writeFully(descriptor, bytes, position)),
      close: () => writing(path, () => closeSync(descriptor)),
    };
  },
};
