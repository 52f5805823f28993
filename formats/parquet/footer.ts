/** A Parquet file's footer: its schema, and where each column of each row group lies. */
import { parquetMetadata, parquetSchema, type SchemaTree } from 'hyparquet';
import { deserializeTCompactProtocol, readVarInt } from 'hyparquet/src/thrift.js';
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { damaged, readBytes } from '../binary/bytes.ts';
import { decoding } from '../tables/damage.ts';
import { type Cursor, cursorOver } from './bits.ts';
import { type Codec, loadCodec } from './codecs.ts';

export interface RowGroup {
  firstRow: number;
  rows: number;
  /** For each leaf of the schema: where its pages start and end, and the number of their codec. */
  starts: number[];
  ends: number[];
  codecs: number[];
  /** The leaves that are encrypted under a footer that is not. */
  encrypted: number[];
}

export interface ParquetFile {
  source: ByteSource;
  rows: number;
  schema: SchemaTree;
  groups: RowGroup[];
  /** Those in use, by their numbers. */
  codecs: Map<number, Codec>;
  /** What the writer recorded besides, by key. */
  metadata: Map<string, string | undefined>;
}

/** The parts of parquet.thrift's RowGroup that are needed, by field number. */
interface ThriftRowGroup {
  field_1: { field_3: { field_4: number; field_7: bigint; field_9: bigint; field_11?: bigint }; field_8?: unknown }[];
  field_3: bigint;
}

const MAX_FOOTER_BYTES = 1 << 28;
/** In Thrift, the byte before a field that has the next number and this type. */
const [INT32, INT64, LIST] = [0x15, 0x16, 0x19];
const EMPTY_LIST_OF_STRUCTS = 0x0c;

function skipFieldHeader(cursor: Cursor, expected: number): void {
  if (cursor.view.getUint8(cursor.offset++) !== expected) throw new Error('a field is missing');
}

function readStructs<T>(cursor: Cursor, convert: (struct: unknown) => T): T[] {
  const short = cursor.view.getUint8(cursor.offset++) >> 4;
  const count = short === 15 ? readVarInt(cursor) : short;
  const items: T[] = [];
  while (items.length < count) items.push(convert(deserializeTCompactProtocol(cursor)));
  return items;
}

function rowGroupOf({ field_1: columns, field_3: rows }: ThriftRowGroup, firstRow: number): RowGroup {
  // Writers give an offset of 0 for a page that is not there.
  const starts = columns.map(({ field_3: { field_9: data, field_11: dictionary } }) =>
    Number(dictionary && (!data || dictionary < data) ? dictionary : data),
  );
  return {
    firstRow,
    rows: Number(rows),
    starts,
    ends: columns.map(({ field_3: chunk }, leaf) => starts[leaf] + Number(chunk.field_7)),
    codecs: columns.map(({ field_3: chunk }) => chunk.field_4),
    encrypted: [...columns.keys()].filter((leaf) => columns[leaf].field_8),
  };
}

/**
 * Takes the row groups out of the footer one at a time. Parsed whole, with their statistics, they would
 * take a kilobyte for each column of each group. The fields before them are version, schema and row count.
 */
function extractRowGroups(footer: Buffer): { groups: RowGroup[]; rest: Buffer } {
  const cursor = cursorOver(footer);
  for (const header of [INT32, LIST, INT64]) {
    skipFieldHeader(cursor, header);
    if (header === LIST) readStructs(cursor, () => undefined);
    else readVarInt(cursor);
  }
  skipFieldHeader(cursor, LIST);
  const before = footer.subarray(0, cursor.offset);
  let rows = 0;
  const groups = readStructs(cursor, (struct) => {
    const group = rowGroupOf(struct as ThriftRowGroup, rows);
    rows += group.rows;
    return group;
  });
  const rest = Buffer.concat([before, Uint8Array.of(EMPTY_LIST_OF_STRUCTS), footer.subarray(cursor.offset)]);
  rest.writeUInt32LE(rest.length - 8, rest.length - 8);
  return { groups, rest };
}

export function encrypted(what: string): InputError {
  return new InputError(`${what} is encrypted, and rankwise cannot decrypt Parquet. Write it without encryption.`);
}

function readFooter(source: ByteSource): Omit<ParquetFile, 'codecs'> {
  const { name, size } = source;
  const tail = readBytes(source, Math.max(0, size - 8), 8);
  if (tail.toString('latin1', 4) === 'PARE') throw encrypted(name);
  if (tail.toString('latin1', 4) !== 'PAR1') throw damaged(name, 'it is cut short, or is not Parquet');
  const length = tail.readUInt32LE();
  if (length > MAX_FOOTER_BYTES && length < size) {
    throw new InputError(
      `${name} has a footer of ${length} bytes, and 256 MiB is the limit. Write it with larger row groups.`,
    );
  }
  const footer = readBytes(source, size - 8 - length, length + 8);
  return decoding(name, 'its footer', () => {
    const { groups, rest } = extractRowGroups(footer);
    const metadata = parquetMetadata(new Uint8Array(rest).buffer, { geoparquet: false });
    const leaves = metadata.schema.slice(1).filter((element) => !element.num_children && element.type).length;
    for (const { rows, starts, ends } of groups) {
      const inside =
        starts.length === leaves &&
        starts.every((start, leaf) => start >= 0 && start <= ends[leaf] && ends[leaf] <= size);
      if (!(rows >= 0 && inside)) throw damaged(name, 'a row group does not fit its schema or its size');
    }
    const rows = groups.reduce((sum, group) => sum + group.rows, 0);
    // Some writers leave the total at 0.
    if (metadata.num_rows && rows !== Number(metadata.num_rows)) {
      throw damaged(name, `it declares ${metadata.num_rows} rows, and its row groups ${rows}`);
    }
    const recorded = new Map(metadata.key_value_metadata?.map(({ key, value }) => [key, value]));
    return { source, rows, schema: parquetSchema(metadata), groups, metadata: recorded };
  });
}

export async function openParquet(source: ByteSource): Promise<ParquetFile> {
  const footer = readFooter(source);
  const codecs = new Map<number, Codec>();
  for (const number of new Set(footer.groups.flatMap((group) => [...new Set(group.codecs)]))) {
    codecs.set(number, await loadCodec(source.name, number));
  }
  return { ...footer, codecs };
}
