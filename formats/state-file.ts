/**
 * A solver's state on disk: the envelope's length in four bytes, a msgpackr envelope, the raw bytes of each long array
 * in it, and a CRC-32 of all that. Arrays are never copied, so a state may be larger than any one buffer.
 */

import { crc32 } from 'node:zlib';
import { byteWindows } from '../base/arrays.ts';
import { bytesOf, type Storage } from '../base/storage.ts';
import { pack, unpack } from '../comm/parcel.ts';
import { writeFile } from './result-sink.ts';

const WORD = 4;

function word(value: number): Buffer {
  const bytes = Buffer.alloc(WORD);
  bytes.writeUInt32LE(value);
  return bytes;
}

function checksum(parts: Uint8Array[]): Buffer {
  return word(parts.reduce((sum, part) => crc32(part, sum), 0));
}

export function writeState(storage: Storage, path: string, state: unknown): void {
  const { envelope, arrays } = pack(state);
  const parts = [word(envelope.byteLength), bytesOf(envelope), ...arrays.flatMap((array) => byteWindows(array))];
  writeFile(storage, path, [...parts, checksum(parts)]);
}

/** Throws unless the file is exactly as it was written. */
export function readState(storage: Storage, path: string): unknown {
  const file = storage.open(path);
  let position = 0;
  function fill<Bytes extends Uint8Array>(target: Bytes): Bytes {
    file.read(target, position);
    position += target.length;
    return target;
  }
  try {
    const length = fill(Buffer.alloc(WORD));
    const envelope = fill(Buffer.alloc(Math.min(length.readUInt32LE(), file.size)));
    const { value, arrays } = unpack(envelope);
    const parts = [length, envelope, ...arrays.flatMap((array) => byteWindows(array)).map(fill)];
    if (!checksum(parts).equals(fill(Buffer.alloc(WORD)))) throw new Error('its checksum is wrong');
    return value;
  } finally {
    file.close();
  }
}
