/** The pages of one column, read one at a time into reused memory, so that a row group can have any size. */

import { crc32 } from 'node:zlib';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { damaged, readBytes } from '../binary/bytes.ts';
import { requireRoomToUnpack } from '../binary/unpacking.ts';
import { decoding } from '../tables/damage.ts';
import { cursorOver, decodeHybrid } from './bits.ts';
import type { Codec } from './codecs.ts';
import type { ParquetFile, RowGroup } from './footer.ts';
import type { Leaf } from './schema.ts';

/** `count` values, none of them null. */
export interface Encoded {
  /** Its number in parquet.thrift. */
  encoding: number;
  bytes: Uint8Array;
  count: number;
}

/** A slot is a value or a null, or an empty or null list. */
export interface Page extends Encoded {
  slots: number;
  /** 0 where a slot starts a row. Absent unless the leaf lies in a list. */
  repetition?: Uint8Array;
  /** Absent where every slot has a value. */
  definition?: Uint8Array;
}

export interface StoredPage {
  isDictionary: boolean;
  encoding: number;
  slots: number;
  /** Valid until another is loaded. */
  load(): Page;
}

/** parquet.thrift's PageHeader, by field number. */
interface ThriftPageHeader {
  field_1: number;
  field_2: number;
  field_3: number;
  field_4?: number;
  field_5?: { field_1: number; field_2: number; field_3: number };
  field_7?: { field_1: number };
  field_8?: { field_1: number; field_4: number; field_5: number; field_6: number; field_7?: boolean };
}

const [PLAIN, RLE] = [0, 3];
const MAX_PAGE_BYTES = 1 << 29;

/** Splits off levels that follow their own length, as in a page of version 1. */
function takeLevels(bytes: Uint8Array, maxLevel: number): [levels: Uint8Array, rest: Uint8Array] {
  const [start, end] = maxLevel > 0 ? [4, 4 + cursorOver(bytes).view.getUint32(0, true)] : [0, 0];
  return [bytes.subarray(start, end), bytes.subarray(end)];
}

export class PageReader {
  private readonly packed = new Workspace();
  private readonly unpacked = new Workspace();
  private readonly levels = new Workspace();

  constructor(
    private readonly file: ParquetFile,
    private readonly budget: MemoryBudget,
  ) {}

  *pages(leaf: Leaf, group: RowGroup): Generator<StoredPage> {
    const { name } = this.file.source;
    const end = group.ends[leaf.index];
    const codec = this.file.codecs.get(group.codecs[leaf.index]) as Codec;
    for (let position = group.starts[leaf.index]; position < end; ) {
      const { header, length } = this.readHeader(leaf, position, end);
      const start = position + length;
      const { field_2: size, field_3: packedSize, field_5: first, field_7: dictionary, field_8: second } = header;
      const slots = (first ?? second ?? dictionary)?.field_1 ?? 0;
      if (![size, packedSize, slots].every((count) => Number.isInteger(count) && count >= 0)) {
        throw damaged(name, `a page of ${leaf.name} declares a negative size`);
      }
      position = start + packedSize;
      const load = (): Page => {
        this.checkRoom(leaf, Math.max(size, packedSize, 4 * slots));
        const bytes = this.readPacked(leaf, start, header);
        return decoding(name, `a page of ${leaf.name}`, () => this.unpack(leaf, codec, header, bytes, slots));
      };
      if (slots > 0) {
        yield { isDictionary: !first && !second, encoding: first?.field_2 ?? second?.field_4 ?? PLAIN, slots, load };
      }
    }
  }

  /** A header is some tens of bytes, unless its statistics hold long texts. */
  private readHeader(leaf: Leaf, position: number, end: number): { header: ThriftPageHeader; length: number } {
    const { source } = this.file;
    for (let guess = 256; ; guess *= 32) {
      const cursor = cursorOver(readBytes(source, position, Math.min(guess, end - position)));
      try {
        return { header: deserializeTCompactProtocol(cursor) as unknown as ThriftPageHeader, length: cursor.offset };
      } catch {
        if (guess > Math.min(end - position, 1 << 22)) {
          throw damaged(source.name, `a page header of ${leaf.name} cannot be decoded`);
        }
      }
    }
  }

  private checkRoom(leaf: Leaf, bytes: number): void {
    const fault = `${this.file.source.name} has a page of ${Math.ceil(bytes / 2 ** 20)} MiB in ${leaf.name}`;
    const remedy = 'Write it with smaller pages or row groups';
    requireRoomToUnpack({ bytes, mostBytes: MAX_PAGE_BYTES, fault, remedy }, this.budget);
  }

  private readPacked(leaf: Leaf, position: number, { field_3: size, field_4: checksum }: ThriftPageHeader): Uint8Array {
    const { source } = this.file;
    if (position + size > source.size) throw damaged(source.name, `a page of ${leaf.name} runs past its end`);
    const bytes = this.packed.array<Uint8Array>(Uint8Array, size);
    source.read(bytes, position);
    if (checksum !== undefined && (crc32(bytes) | 0) !== checksum) {
      throw damaged(source.name, `the checksum of a page of ${leaf.name} does not match`);
    }
    return bytes;
  }

  private unpack(leaf: Leaf, codec: Codec, header: ThriftPageHeader, packed: Uint8Array, slots: number): Page {
    const { field_2: size, field_5: first, field_8: second } = header;
    if (second) {
      const [middle, end] = [second.field_6, second.field_6 + second.field_5];
      const stored = packed.subarray(end);
      const bytes = second.field_7 === false ? stored : codec.decompress(stored, size - end, this.unpacked);
      const levels = this.decodeLevels(leaf, slots, packed.subarray(0, middle), packed.subarray(middle, end));
      return { encoding: second.field_4, bytes, slots, ...levels };
    }
    const whole = codec.decompress(packed, size, this.unpacked);
    if (!first) return { encoding: PLAIN, bytes: whole, count: slots, slots };
    if (leaf.defined > 0 && first.field_3 !== RLE) throw new Error('its levels are in an obsolete encoding');
    const [repetition, rest] = takeLevels(whole, leaf.depth);
    const [definition, bytes] = takeLevels(rest, leaf.defined);
    return { encoding: first.field_2, bytes, slots, ...this.decodeLevels(leaf, slots, repetition, definition) };
  }

  private decodeLevels(
    leaf: Leaf,
    slots: number,
    repeats: Uint8Array,
    defines: Uint8Array,
  ): Pick<Page, 'count' | 'repetition' | 'definition'> {
    const room = this.levels.array<Uint8Array>(Uint8Array, 2 * slots);
    const [repetition, definition] = [leaf.depth > 0 ? room.subarray(slots) : undefined, room.subarray(0, slots)];
    if (repetition) decodeHybrid(repeats, 32 - Math.clz32(leaf.depth), repetition);
    if (leaf.defined === 0 || decodeHybrid(defines, 32 - Math.clz32(leaf.defined), definition) === leaf.defined) {
      return { count: slots, repetition };
    }
    let count = 0;
    for (let slot = 0; slot < slots; slot++) if (definition[slot] === leaf.defined) count++;
    return { count, repetition, definition };
  }
}
