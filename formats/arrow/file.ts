/** Where the batches of an Arrow file or stream lie. A Feather file of version 2 is an Arrow file. */
import type { Schema } from '@uwdata/flechette';
import type { ByteSource } from '../../base/storage.ts';
import { damaged, readBytes, requireBytes } from '../binary/bytes.ts';
import { type Decompress, loadZstd } from '../binary/zstd.ts';
import { decoding } from '../tables/damage.ts';
import { FlatTable } from './flatbuffer.ts';
import { decompressLz4Frame } from './lz4-frame.ts';
import { FOOTER, framing, MAGIC, parseMessage, schemaOfFooter, schemaOfMessage } from './schema.ts';

/** A run of rows of every column, or of the values of one dictionary. */
export interface RecordBatch {
  /** Of its message, and of the body that follows. */
  position: number;
  body: number;
  end: number;
  rows: number;
  codec?: Codec;
  dictionary?: { id: number; isDelta: boolean };
}

/** Where the arrays of a batch lie, with the fields in depth-first order. */
export interface BatchLayout {
  /** The length of each array, and its number of nulls. */
  nodes: Float64Array;
  /** The offset of each buffer in the body, and its length. */
  buffers: Float64Array;
  /** For each array of views, its number of further buffers. */
  variadic: Float64Array;
}

export interface ArrowFile {
  source: ByteSource;
  schema: Schema;
  stream: boolean;
  batches: RecordBatch[];
  dictionaries: RecordBatch[];
  /** Zstandard is loaded only if a batch has it. */
  codecs: Partial<Record<Codec, Decompress>>;
}

const CODECS = ['LZ4', 'Zstandard'] as const;
type Codec = (typeof CODECS)[number];
/** By their numbers in Message.fbs. */
const [DICTIONARY_MESSAGE, BATCH_MESSAGE] = [2, 3];
const BATCH = { rows: 0, nodes: 1, buffers: 2, compression: 3, variadic: 4 };
const DICTIONARY = { id: 0, batch: 1, isDelta: 2 };

function descriptionAt(source: ByteSource, position: number): { description: Buffer; body: number } {
  const { start, length } = framing(readBytes(source, position, Math.max(4, Math.min(8, source.size - position))));
  return { description: readBytes(source, position + start, length), body: position + start + length };
}

/** Nothing at the mark that ends a stream. */
function batchAt(source: ByteSource, position: number): { batch: RecordBatch; table: FlatTable } | undefined {
  const { description, body } = descriptionAt(source, position);
  if (description.length === 0) return undefined;
  const { type, header, bodyLength } = parseMessage(description);
  const table =
    type === DICTIONARY_MESSAGE ? header?.table(DICTIONARY.batch) : type === BATCH_MESSAGE ? header : undefined;
  const rows = table?.integer(BATCH.rows, 8) ?? -1;
  if (!table || !header || rows < 0 || bodyLength < 0) throw new Error('a batch is missing');
  requireBytes(source, body + bodyLength);
  const compression = table.table(BATCH.compression);
  const codec = compression && CODECS[compression.integer(0, 1)];
  if (compression && !codec) throw new Error('a batch has an unknown compression');
  // Zstandard shrinks by 2^15 at most, and a row takes at least a bit.
  if (rows > 8 * (bodyLength + 1024) * (codec ? 2 ** 15 : 1)) throw new Error('a batch has more rows than bytes');
  const dictionary =
    header === table
      ? undefined
      : { id: header.integer(DICTIONARY.id, 8), isDelta: header.integer(DICTIONARY.isDelta, 1) !== 0 };
  return { batch: { position, body, end: body + bodyLength, rows, codec, dictionary }, table };
}

/** It is as long as the table is wide, so it is read only for the batches that a rank needs. */
export function layoutOf({ source }: ArrowFile, { position }: RecordBatch): BatchLayout {
  const table = batchAt(source, position)?.table as FlatTable;
  return {
    nodes: table.integers(BATCH.nodes, 2),
    buffers: table.integers(BATCH.buffers, 2),
    variadic: table.integers(BATCH.variadic, 1),
  };
}

function readStream(source: ByteSource): { schema: Schema; all: RecordBatch[] } {
  const { description, body } = descriptionAt(source, 0);
  const schema = schemaOfMessage(description);
  const all: RecordBatch[] = [];
  for (let position = body; position < source.size; ) {
    const found = batchAt(source, position);
    if (!found) break;
    all.push(found.batch);
    position = found.batch.end;
  }
  return { schema, all };
}

function readFooter(source: ByteSource): { schema: Schema; all: RecordBatch[] } {
  const tail = readBytes(source, Math.max(0, source.size - 10), 10);
  if (tail.toString('latin1', 4) !== MAGIC) throw damaged(source.name, 'it is cut short, or is not Arrow');
  const length = tail.readInt32LE();
  const footer = readBytes(source, source.size - 10 - length, length);
  const all = [FOOTER.dictionaries, FOOTER.batches]
    .flatMap((list) => [...FlatTable.at(footer).integers(list, 3)].filter((_, word) => word % 3 === 0))
    .map((position) => batchAt(source, position)?.batch);
  if (all.includes(undefined)) throw new Error('a batch is missing');
  return { schema: schemaOfFooter(footer), all: all as RecordBatch[] };
}

export async function openArrow(source: ByteSource): Promise<ArrowFile> {
  const stream = readBytes(source, 0, MAGIC.length).toString('latin1') !== MAGIC;
  const { schema, all } = decoding(source.name, 'its description', () => (stream ? readStream : readFooter)(source));
  const batches = all.filter(({ dictionary, rows }) => !dictionary && rows > 0);
  const zstd = all.some(({ codec }) => codec === 'Zstandard') ? await loadZstd() : undefined;
  const codecs = { LZ4: decompressLz4Frame, Zstandard: zstd };
  return { source, schema, stream, batches, dictionaries: all.filter(({ dictionary }) => dictionary), codecs };
}
