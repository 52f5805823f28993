/** The header of NetCDF's classic formats: CDF-1, CDF-2 (64-bit offsets) and CDF-5 (64-bit counts as well). */
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { damaged, readHead, requireBytes } from '../binary/bytes.ts';
import { ElementReader, elementOf } from '../binary/elements.ts';
import { bytesPerValue } from '../binary/texts.ts';
import type { Attribute } from './variable.ts';

export interface Dimension {
  name: string;
  /** Zero for the record dimension. */
  length: number;
}

export interface VariableHeader {
  name: string;
  dimensions: Dimension[];
  attributes: Map<string, Attribute>;
  dtype: string;
  position: number;
}

export interface NetcdfHeader {
  version: number;
  /** Absent where the writer streamed the file and could not go back to fill it in. */
  records?: number;
  variables: VariableHeader[];
}

export const TEXT = '|S1';
/** By type code, from 1. */
const DTYPES = ['|i1', TEXT, '>i2', '>i4', '>f4', '>f8', '|u1', '>u2', '>u4', '>i8', '>u8'];
export const TAGS = { dimensions: 10, variables: 11, attributes: 12 };
const MAX_HEADER_BYTES = 1 << 26;

export function padded(size: number): number {
  return 4 * Math.ceil(size / 4);
}

class HeaderReader {
  private bytes: Buffer = Buffer.alloc(0);
  private position = 0;
  private version = 0;

  constructor(private readonly source: ByteSource) {}

  read(): NetcdfHeader {
    const magic = this.take(4);
    this.version = magic[3];
    if (magic.toString('latin1', 0, 3) !== 'CDF' || ![1, 2, 5].includes(this.version)) {
      throw new InputError(
        `${this.source.name} is not a NetCDF file. Copy it again, or name its format with --format.`,
      );
    }
    const records = this.count();
    const dimensions = this.list('dimensions', () => ({ name: this.text(), length: this.count() }));
    this.attributes();
    const variables = this.list('variables', () => this.variable(dimensions));
    const streamed = records === (this.version === 5 ? 2 ** 64 : 2 ** 32 - 1);
    return { version: this.version, records: streamed ? undefined : records, variables };
  }

  /** The header's length is not recorded, so more of the file is fetched as it is needed. */
  private take(length: number): Buffer {
    const [start, end] = [this.position, this.position + length];
    requireBytes(this.source, end);
    if (end > MAX_HEADER_BYTES) throw damaged(this.source.name, 'its header runs past the limit of 64 MiB');
    if (end > this.bytes.length) this.bytes = readHead(this.source, Math.max(2 * end, 1 << 14));
    this.position += padded(length);
    return this.bytes.subarray(start, end);
  }

  private integer(wide = false): number {
    return wide ? Number(this.take(8).readBigUInt64BE()) : this.take(4).readUInt32BE();
  }

  private count(): number {
    return this.integer(this.version === 5);
  }

  private text(): string {
    return this.take(this.count()).toString('utf8').replace(/\0.*/s, '');
  }

  private dtype(): string {
    const code = this.integer();
    if (!DTYPES[code - 1]) throw damaged(this.source.name, `its header has the unknown type ${code}`);
    return DTYPES[code - 1];
  }

  private repeat<T>(count: number, item: () => T): T[] {
    const items: T[] = [];
    while (items.length < count) items.push(item());
    return items;
  }

  private list<T>(kind: keyof typeof TAGS, item: () => T): T[] {
    const [tag, count] = [this.integer(), this.count()];
    if (count > 0 && (tag !== TAGS[kind] || count > 1 << 20)) {
      throw damaged(this.source.name, `its list of ${kind} cannot be read`);
    }
    return this.repeat(count, item);
  }

  private attributes(): Map<string, Attribute> {
    return new Map(this.list('attributes', () => [this.text(), this.attribute(this.dtype())] as const));
  }

  private attribute(dtype: string): Attribute {
    if (dtype === TEXT) return this.text();
    const bytes = new Uint8Array(this.take(this.count() * bytesPerValue(dtype)));
    return { values: [...new ElementReader(elementOf(dtype)).decode(bytes)], integer: dtype[1] !== 'f' };
  }

  private variable(all: Dimension[]): VariableHeader {
    const name = this.text();
    const dimensions = this.repeat(this.count(), () => {
      const dimension = all[this.count()];
      if (!dimension) throw damaged(this.source.name, `${name} has a dimension that is not declared`);
      return dimension;
    });
    const [attributes, dtype] = [this.attributes(), this.dtype()];
    this.count(); // The variable's size, which overflows for large ones and follows from its shape.
    return { name, dimensions, attributes, dtype, position: this.integer(this.version > 1) };
  }
}

export function readNetcdfHeader(source: ByteSource): NetcdfHeader {
  return new HeaderReader(source).read();
}
