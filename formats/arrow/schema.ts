/** An Arrow schema. flechette decodes it, and trusts every length in it, so those are checked first. */
import { type Schema, Type, tableFromIPC } from '@uwdata/flechette';
import { FlatTable } from './flatbuffer.ts';

/** By their numbers in Schema.fbs. */
const SCHEMA = { endianness: 0, fields: 1, metadata: 2 };
const FIELD = { typeId: 2, type: 3, children: 5, metadata: 6 };
const UNION_TYPE_IDS = 1;
const MESSAGE = { type: 1, header: 2, bodyLength: 3 };
const SCHEMA_MESSAGE = 1;

/** Fields may share their children, so they are counted: no more fit than the bytes have room for. */
function check(schema: FlatTable | undefined, bytes: number): void {
  if (!schema) throw new Error('it has no schema');
  if (schema.integer(SCHEMA.endianness, 2) !== 0) throw new Error('it is big-endian');
  schema.vector(SCHEMA.metadata, 4);
  const pending = schema.tables(SCHEMA.fields);
  for (let field = pending.pop(), room = bytes / 4; field; field = pending.pop()) {
    const children = field.tables(FIELD.children);
    room -= children.length + field.vector(FIELD.metadata, 4).length;
    if (room < 0) throw new Error('its fields run in a circle');
    if (field.integer(FIELD.typeId, 1) === Type.Union) field.table(FIELD.type)?.vector(UNION_TYPE_IDS, 4);
    for (const child of children) pending.push(child);
  }
}

function lengthOf(bytes: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeInt32LE(bytes.length);
  return length;
}

/** The start of a message: where its description lies, after a marker that old writers lack. Empty at a stream's end. */
export function framing(prefix: Buffer): { start: number; length: number } {
  const start = prefix.readInt32LE() === -1 ? 8 : 4;
  return { start, length: prefix.readInt32LE(start - 4) };
}

export function parseMessage(description: Buffer): { type: number; header?: FlatTable; bodyLength: number } {
  const message = FlatTable.at(description);
  return {
    type: message.integer(MESSAGE.type, 1),
    header: message.table(MESSAGE.header),
    bodyLength: message.integer(MESSAGE.bodyLength, 8),
  };
}

/** From the description of the message that starts a stream. */
export function schemaOfMessage(description: Buffer): Schema {
  const { type, header, bodyLength } = parseMessage(description);
  check(type === SCHEMA_MESSAGE && bodyLength === 0 ? header : undefined, description.length);
  return tableFromIPC([Buffer.concat([lengthOf(description), description])]).schema;
}

/** By their numbers in File.fbs. */
export const FOOTER = { schema: 1, dictionaries: 2, batches: 3, metadata: 4 };
export const MAGIC = 'ARROW1';

/** flechette is given a file of nothing but the footer, with its lists of batches emptied. */
export function schemaOfFooter(footer: Buffer): Schema {
  const bare = Buffer.from(footer);
  const root = FlatTable.at(bare);
  for (const list of [FOOTER.dictionaries, FOOTER.batches, FOOTER.metadata]) {
    const { start, length } = root.vector(list, 4);
    if (length > 0) bare.writeInt32LE(0, start - 4);
  }
  check(root.table(FOOTER.schema), bare.length);
  return tableFromIPC(Buffer.concat([Buffer.from(`${MAGIC}\0\0`), bare, lengthOf(bare), Buffer.from(MAGIC)])).schema;
}
