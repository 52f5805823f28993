/** An uncompressed ZIP64 archive (PKWARE's APPNOTE, section 4.3) whose members, of known size, fill side by side. */

import { crc32 } from 'node:zlib';
import { appender, type ByteSink } from '../../base/storage.ts';

export type Write = ByteSink['write'];

interface Member {
  name: Buffer;
  size: number;
  position: number;
  crc: number;
}

const VERSION = 45;
/** 1 January 1980, so that the same content gives the same file. */
const DATE = 0x21;
/** In a 32-bit field: see the ZIP64 record. */
const WIDE = 0xffffffff;

/** Little-endian fields. Each digit of `widths` is the number of bytes of one value. */
function record(widths: string, ...values: number[]): Buffer {
  const field = (value: number, at: number): Buffer => {
    const bytes = Buffer.alloc(8);
    bytes.writeBigUInt64LE(BigInt(value));
    return bytes.subarray(0, Number(widths[at]));
  };
  return Buffer.concat(values.map(field));
}

/** The fields that a member's two headers share. */
function description({ name, crc }: Member, extra: Buffer): Buffer {
  return record('2222244422', VERSION, 0, 0, 0, DATE, crc, WIDE, WIDE, name.length, extra.length);
}

function localHeader(member: Member): Buffer {
  const extra = record('2288', 1, 16, member.size, member.size);
  return Buffer.concat([record('4', 0x04034b50), description(member, extra), member.name, extra]);
}

function centralHeader(member: Member): Buffer {
  const extra = record('22888', 1, 24, member.size, member.size, member.position);
  const [before, after] = [record('42', 0x02014b50, VERSION), record('22244', 0, 0, 0, 0, WIDE)];
  return Buffer.concat([before, description(member, extra), after, member.name, extra]);
}

export class ZipWriter {
  private readonly members: Member[] = [];
  private end = 0;

  constructor(private readonly write: Write) {}

  /** Makes room for `size` bytes, and returns the function that appends them. */
  member(name: string, size: number): (bytes: Uint8Array) => void {
    const member = { name: Buffer.from(name), size, position: this.end, crc: 0 };
    this.members.push(member);
    const start = this.end + localHeader(member).length;
    const append = appender(this.write, start);
    this.end = start + size;
    return (bytes) => {
      append(bytes);
      member.crc = crc32(bytes, member.crc);
    };
  }

  finish(): void {
    const { members, end } = this;
    for (const member of members) this.write(localHeader(member), member.position);
    const [directory, count] = [Buffer.concat(members.map(centralHeader)), members.length];
    const wideEnd = record('4822448888', 0x06064b50, 44, VERSION, VERSION, 0, 0, count, count, directory.length, end);
    const locator = record('4484', 0x07064b50, 0, end + directory.length, 1);
    const last = record('42222442', 0x06054b50, 0, 0, count, count, directory.length, WIDE, 0);
    this.write(Buffer.concat([directory, wideEnd, locator, last]), end);
  }
}
