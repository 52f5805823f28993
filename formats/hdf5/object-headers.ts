/** The messages that describe an object, for what h5wasm does not tell (HDF5 File Format Specification, IV.A.1). */
import type { ByteSource } from '../../base/storage.ts';
import { readBytes } from '../binary/bytes.ts';
import { superblockOf } from './signature.ts';

const CONTINUATION = 0x10;

function unsigned(bytes: Buffer, at: number, size: number): number {
  return bytes.readUIntLE(at, Math.min(size, 6));
}

/** It is given only headers that the library has already found sound. */
export class ObjectHeaders {
  /** The byte from which addresses count. */
  readonly base: number;
  readonly addressBytes: number;
  readonly lengthBytes: number;

  constructor(readonly source: ByteSource) {
    this.base = superblockOf(source) ?? 0;
    const start = this.read(0, 16);
    [this.addressBytes, this.lengthBytes] = start.subarray(start[8] < 2 ? 13 : 9);
  }

  read(address: number, length: number): Buffer {
    return readBytes(this.source, this.base + address, length);
  }

  addressIn(bytes: Buffer, at: number): number {
    return unsigned(bytes, at, this.addressBytes);
  }

  /** The first of a type, in the header at `address`. */
  message(address: number, wanted: number): { flags: number; body: Buffer } | undefined {
    const start = this.read(address, 16);
    const modern = start.toString('latin1', 0, 4) === 'OHDR';
    const options = start[5];
    const [at, width] = modern ? [6 + (options & 32 ? 16 : 0) + (options & 16 ? 4 : 0), 1 << (options & 3)] : [8, 4];
    const blocks = new Map([
      [address + (modern ? at + width : 16), unsigned(this.read(address + at, width), 0, width)],
    ]);
    const [typeBytes, prefix] = modern ? [1, options & 4 ? 6 : 4] : [2, 8];
    // A further block of the modern kind lies between a signature and a checksum.
    const margin = modern ? 4 : 0;
    for (const block of blocks) {
      for (let rest = this.read(...block); rest.length >= prefix; ) {
        const [type, end] = [unsigned(rest, 0, typeBytes), prefix + rest.readUInt16LE(typeBytes)];
        const body = rest.subarray(prefix, end);
        if (type === wanted) return { flags: rest[typeBytes + 2], body };
        if (type === CONTINUATION) {
          const length = unsigned(body, this.addressBytes, this.lengthBytes);
          blocks.set(this.addressIn(body, 0) + margin, length - 2 * margin);
        }
        rest = rest.subarray(end);
      }
    }
    return undefined;
  }
}
