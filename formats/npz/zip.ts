/** The members of a ZIP archive, stored or deflated, with the ZIP64 extensions (PKWARE's APPNOTE, section 4). */
import { crc32, inflateRawSync } from 'node:zlib';
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { ScratchFile } from '../../matrix/scratch.ts';
import { asDamage, borrow, boundedSource, damaged, memorySource, readBytes, requireBytes } from '../binary/bytes.ts';
import { type Deflated, inflateChunks, inflateHead } from '../binary/inflate.ts';

export interface Member {
  name: string;
  method: number;
  encrypted: boolean;
  checksum: number;
  size: number;
  packedSize: number;
  headerPosition: number;
}

const [STORED, DEFLATED] = [0, 8];
const END_BYTES = 22;
const ENTRY_BYTES = 46;
const MAX_DIRECTORY_BYTES = 1 << 26;
/** No deflate stream expands further. */
const MAX_EXPANSION = 1032;
const HEAD_BYTES = 1 << 14;
const MAX_WHOLE_BYTES = 1 << 30;

function uint64(bytes: Buffer, position: number): number {
  return Number(bytes.readBigUInt64LE(position));
}

function readDirectory(source: ByteSource): Buffer {
  const length = Math.min(source.size, 0xffff + END_BYTES + 20);
  const tail = readBytes(source, source.size - length, length);
  const end = length < END_BYTES ? -1 : tail.lastIndexOf('PK\x05\x06', length - END_BYTES, 'latin1');
  if (end < 0) throw damaged(source.name, 'it is cut short, or is not a ZIP archive');
  let [size, position] = [tail.readUInt32LE(end + 12), tail.readUInt32LE(end + 16)];
  if (end >= 20 && tail.toString('latin1', end - 20, end - 16) === 'PK\x06\x07') {
    const record = readBytes(source, uint64(tail, end - 12), 56);
    [size, position] = [uint64(record, 40), uint64(record, 48)];
  }
  if (size > MAX_DIRECTORY_BYTES) {
    throw damaged(source.name, `its directory declares ${size} bytes, and 64 MiB is the limit`);
  }
  return readBytes(source, position, size);
}

/** Sizes and positions that overflow 32 bits are in an extra field, in the same order. */
function widened(values: number[], extra: Buffer): number[] {
  let at = 0;
  while (at + 4 <= extra.length && extra.readUInt16LE(at) !== 1) at += 4 + extra.readUInt16LE(at + 2);
  let taken = 0;
  return values.map((value) => {
    const position = at + 4 + 8 * taken;
    if (value !== 0xffffffff || position + 8 > extra.length) return value;
    taken++;
    return uint64(extra, position);
  });
}

export function listMembers(source: ByteSource): Member[] {
  const members: Member[] = [];
  for (let entry = readDirectory(source); entry.length > 0; ) {
    if (entry.length < ENTRY_BYTES || entry.toString('latin1', 0, 4) !== 'PK\x01\x02') {
      throw damaged(source.name, 'its directory cannot be read');
    }
    const nameEnd = ENTRY_BYTES + entry.readUInt16LE(28);
    const extraEnd = nameEnd + entry.readUInt16LE(30);
    const narrow = [24, 20, 42].map((position) => entry.readUInt32LE(position));
    const [size, packedSize, headerPosition] = widened(narrow, entry.subarray(nameEnd, extraEnd));
    members.push({
      name: entry.toString('utf8', ENTRY_BYTES, nameEnd),
      method: entry.readUInt16LE(10),
      encrypted: (entry[8] & 1) === 1,
      checksum: entry.readUInt32LE(16),
      size,
      packedSize,
      headerPosition,
    });
    entry = entry.subarray(extraEnd + entry.readUInt16LE(32));
  }
  return members;
}

/** A member's bytes. It never closes the archive. */
export class MemberBytes {
  readonly name: string;
  readonly size: number;
  readonly deflated: boolean;
  private readonly position: number;

  constructor(
    private readonly archive: ByteSource,
    private readonly member: Member,
  ) {
    const { method, size, packedSize, headerPosition } = member;
    this.name = `${member.name} in ${archive.name}`;
    this.size = size;
    this.deflated = method === DEFLATED;
    if (member.encrypted || (method !== STORED && !this.deflated)) {
      throw new InputError(
        `${this.name} is encrypted, or packed in an unusual way. Pack it again with plain zip or numpy.savez.`,
      );
    }
    const header = readBytes(archive, headerPosition, 30);
    if (header.toString('latin1', 0, 4) !== 'PK\x03\x04' || size > packedSize * (this.deflated ? MAX_EXPANSION : 1)) {
      throw damaged(this.name, 'it does not match the directory');
    }
    this.position = headerPosition + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
    requireBytes(archive, this.position + packedSize);
  }

  /** The first few kilobytes. */
  head(): ByteSource {
    if (this.deflated) return inflateHead(this.stream);
    return memorySource(
      this.name,
      readBytes(this.archive, this.position, Math.min(this.member.packedSize, HEAD_BYTES)),
    );
  }

  /** All of it, inflated in memory if need be. The checksum is verified unless it is stored and is read in parts. */
  whole(): ByteSource {
    const { name, size, archive, position } = this;
    if (!this.deflated) {
      return boundedSource(name, size, (target, at) => {
        archive.read(target, position + at);
        if (target.length === size) this.verify(size, crc32(target));
      });
    }
    if (size > MAX_WHOLE_BYTES) throw new InputError(`${name} inflates to more than 1 GiB. Unpack the archive first.`);
    const packed = readBytes(archive, position, this.member.packedSize);
    let bytes: Buffer;
    try {
      bytes = inflateRawSync(packed, { maxOutputLength: size + 1, chunkSize: size + 64 });
    } catch (error) {
      throw asDamage(name, error);
    }
    this.verify(bytes.length, crc32(bytes));
    return memorySource(name, bytes);
  }

  /** Gives access to bytes [start, end). A deflated member is inflated up to `end`, and only that range is kept. */
  async open(start: number, end: number): Promise<{ source: ByteSource; position: number }> {
    if (!this.deflated) return { source: borrow(this.archive, this.name), position: this.position + start };
    const file = new ScratchFile(this.name);
    try {
      if (start < end) await this.inflate(start, end, file);
      return { source: file, position: 0 };
    } catch (error) {
      file.close();
      throw error;
    }
  }

  private get stream(): Deflated {
    const { name, archive, position, member } = this;
    return { name, file: archive, position, packedSize: member.packedSize, raw: true };
  }

  private verify(size: number, checksum: number): void {
    if (size !== this.size || checksum !== this.member.checksum)
      throw damaged(this.name, 'its checksum does not match');
  }

  /** Whoever needs the last byte has seen them all, and verifies the checksum for everybody. */
  private async inflate(start: number, end: number, file: ScratchFile): Promise<void> {
    let [seen, checksum] = [0, 0];
    for await (const chunk of inflateChunks(this.stream)) {
      file.append(chunk.subarray(Math.max(0, start - seen), Math.max(0, end - seen)));
      seen += chunk.length;
      if (end === this.size) checksum = crc32(chunk, checksum);
      else if (seen >= end) return;
    }
    this.verify(seen, checksum);
  }
}
