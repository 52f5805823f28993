/** What a rank and its launcher say to each other: msgpackr values, each after its length in four bytes. */

import { Packr } from 'msgpackr/pack';
import type { Fault } from '../errors.ts';
import type { ListenOptions } from '../tcp/address.ts';

/** A rank's end of the link, after its three standard streams. */
export const LINK_DESCRIPTOR = 3;
/** Holds the id of the process that started the rank, so that the rank's own children do not take themselves for ranks. */
export const PARENT_VARIABLE = 'RANKWISE_PARENT';
export const LENGTH_BYTES = 4;

/** The files that a remote host shares with the launcher. Its ranks reach all others through the link. */
export interface SharedFiles {
  read: string[];
  write: boolean;
}

/** The first message to every rank. */
export interface Welcome {
  size: number;
  secret: string;
  listen: ListenOptions;
  /** In seconds. */
  timeout: number;
  oversubscribed: boolean;
  task?: unknown;
  /** Absent on the launcher's own machine. */
  shared?: SharedFiles;
}

export type FileRequest =
  | { action: 'measure'; path: string }
  | { action: 'read'; path: string; position: number; length: number }
  | { action: 'write'; path: string; position: number; bytes: Uint8Array }
  | { action: 'close'; path: string };

export type FromRank =
  | { type: 'address'; address: unknown }
  | { type: 'post'; value: unknown }
  | { type: 'file'; request: FileRequest }
  | { type: 'fault'; fault: Fault };

/** The launcher's answer to an `address` or a `file`. */
export type Reply = { value?: unknown; fault?: Fault };

const packr = new Packr({ moreTypes: true, useRecords: false, mapsAsObjects: true, copyBuffers: true });

export function frame(message: unknown): Buffer {
  const body = packr.pack(message);
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES + body.length);
  bytes.writeUInt32LE(body.length);
  bytes.set(body, LENGTH_BYTES);
  return bytes;
}

export function parseFrame<T>(body: Uint8Array): T {
  return packr.unpack(body);
}

/** A listener for a stream's chunks, which calls `receive` with each whole message. */
export function frameReader<T>(receive: (message: T) => void): (chunk: Buffer) => void {
  let chunks: Buffer[] = [];
  let held = 0;
  let needed = LENGTH_BYTES;
  return (chunk) => {
    chunks.push(chunk);
    held += chunk.length;
    while (held >= needed) {
      const bytes = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, held);
      const end = LENGTH_BYTES + bytes.readUInt32LE(0);
      const whole = held >= end;
      chunks = [whole ? bytes.subarray(end) : bytes];
      held = chunks[0].length;
      needed = whole ? LENGTH_BYTES : end;
      if (whole) receive(parseFrame(bytes.subarray(LENGTH_BYTES, end)));
    }
  };
}
