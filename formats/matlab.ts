/** MATLAB's files of versions 5 to 7, as SciPy and Octave also write them. A matrix is read as MATLAB shows it. */
import { InputError } from '../base/errors.ts';
import type { ByteSource } from '../base/storage.ts';
import { product } from '../matrix/dense.ts';
import { ScratchFile } from '../matrix/scratch.ts';
import { borrow, damaged, readBytes, requireBytes, windowOn } from './binary/bytes.ts';
import { type Candidate, chooseArray } from './binary/choose.ts';
import { ElementReader, elementOf } from './binary/elements.ts';
import { type Deflated, inflateChunks, inflateHead } from './binary/inflate.ts';
import { readSparse } from './binary/sparse.ts';
import { StoredVector, type Vector } from './binary/vector.ts';
import { closingWithDataset } from './closing.ts';
import type { Dataset, ReadContext, Reader } from './dataset.ts';
import { readArray } from './npy.ts';

const HEADER_BYTES = 128;
const TAG_BYTES = 8;
/** The types of elements. MATLAB stores whole numbers in the narrowest that holds them, whatever their class. */
const TYPES: Record<number, string> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
};
const [MATRIX, COMPRESSED] = [14, 15];
/** The classes of arrays. Those after SPARSE and up to LAST_NUMERIC are dense numbers. */
const [SPARSE, LAST_NUMERIC, OPAQUE] = [5, 15, 17];
const [LOGICAL, COMPLEX] = [0x200, 0x800];

type ByteOrder = '<' | '>';

interface Tagged {
  type: number;
  position: number;
  size: number;
  /** Where the next one starts. */
  end: number;
}

interface Entry extends Candidate {
  flags: number;
  /** The bytes of the whole array, and where among them its values start. */
  size: number;
  valuesAt: number;
  stored: Deflated | ByteSource;
}

function tagAt(source: ByteSource, at: number, order: ByteOrder): Tagged {
  const [first, size] = new ElementReader(elementOf(`${order}u4`)).read(
    windowOn(source, source.name, at, TAG_BYTES),
    0,
    2,
  );
  // Up to four bytes of data share the tag with their size.
  if (first >>> 16)
    return { type: first & 0xffff, position: at + 4, size: Math.min(first >>> 16, 4), end: at + TAG_BYTES };
  const padded = first === COMPRESSED ? size : 8 * Math.ceil(size / 8);
  return { type: first, position: at + TAG_BYTES, size, end: at + TAG_BYTES + padded };
}

function dtypeOf(source: ByteSource, { type, position, size }: Tagged, order: ByteOrder): string {
  if (!TYPES[type]) throw damaged(source.name, `it has numbers of the unknown type ${type}`);
  requireBytes(source, position + size);
  return order + TYPES[type];
}

function numbersIn(source: ByteSource, tag: Tagged, order: ByteOrder): number[] {
  const element = elementOf(dtypeOf(source, tag, order));
  return [...new ElementReader(element).read(source, tag.position, Math.floor(tag.size / element.size))];
}

/** An array starts with its flags, its shape and its name. An object, such as a table, has no shape. */
function entryOf(stored: Entry['stored'], order: ByteOrder): Entry[] {
  const head = 'file' in stored ? inflateHead(stored) : stored;
  const whole = tagAt(head, 0, order);
  if (whole.type !== MATRIX) throw damaged(head.name, 'it holds something other than an array');
  if (whole.size === 0) return [];
  const flagsTag = tagAt(head, whole.position, order);
  const [flags] = numbersIn(head, flagsTag, order);
  const kind = flags & 0xff;
  const shapeTag = kind === OPAQUE ? undefined : tagAt(head, flagsTag.end, order);
  const shape = shapeTag ? numbersIn(head, shapeTag, order) : [];
  if (!shape.every((length) => Number.isInteger(length) && length >= 0))
    throw damaged(head.name, 'a shape is negative');
  const nameTag = tagAt(head, (shapeTag ?? flagsTag).end, order);
  const name = readBytes(head, nameTag.position, nameTag.size).toString();
  const numeric = kind >= SPARSE && kind <= LAST_NUMERIC && !(flags & COMPLEX);
  // The one without a name holds the contents of objects.
  return name ? [{ name, shape, numeric, flags, size: TAG_BYTES + whole.size, valuesAt: nameTag.end, stored }] : [];
}

function listEntries(file: ByteSource, order: ByteOrder): Entry[] {
  const { name } = file;
  const entries: Entry[] = [];
  for (let at = HEADER_BYTES; at < file.size; ) {
    const { type, position, size, end } = tagAt(file, at, order);
    const whole = windowOn(file, name, at, TAG_BYTES + size);
    entries.push(
      ...entryOf(type === COMPRESSED ? { name, file, position, packedSize: size, raw: false } : whole, order),
    );
    at = end;
  }
  return entries;
}

/** Every rank has rows in every column, so each inflates the whole array. */
async function bytesOf({ stored, size }: Entry): Promise<ByteSource> {
  if (!('file' in stored)) return stored;
  const scratch = new ScratchFile(stored.name);
  try {
    for await (const chunk of inflateChunks(stored)) {
      if (scratch.append(chunk) >= size) throw damaged(stored.name, 'an array is longer than it declares');
    }
    return scratch;
  } catch (error) {
    scratch.close();
    throw error;
  }
}

async function readDense(bytes: ByteSource, entry: Entry, order: ByteOrder, context: ReadContext): Promise<Dataset> {
  const tag = tagAt(bytes, entry.valuesAt, order);
  const header = {
    dtype: dtypeOf(bytes, tag, order),
    shape: entry.shape,
    fortranOrder: true,
    dataPosition: tag.position,
  };
  if (tag.size !== product(entry.shape) * elementOf(header.dtype).size) {
    throw damaged(bytes.name, `the values of ${entry.name} do not match its shape`);
  }
  const file = { name: `${entry.name} in ${bytes.name}`, size: tag.position + tag.size };
  return readArray(
    { ...file, open: async (position) => ({ source: borrow(bytes, bytes.name), position }) },
    header,
    context,
  );
}

/** The rows of the entries, the starts of the columns, and the values. The first and the last may have spare room. */
async function readCompressedColumns(
  bytes: ByteSource,
  entry: Entry,
  order: ByteOrder,
  context: ReadContext,
): Promise<Dataset> {
  const [rows, cols] = entry.shape;
  const rowsTag = tagAt(bytes, entry.valuesAt, order);
  const startsTag = tagAt(bytes, rowsTag.end, order);
  const valuesTag = tagAt(bytes, startsTag.end, order);
  const vector = (tag: Tagged, dtype = dtypeOf(bytes, tag, order)): Vector => {
    const length = Math.floor(tag.size / elementOf(dtype).size);
    return new StoredVector(bytes, elementOf(dtype), length, { positions: [tag.position], length });
  };
  if (rowsTag.type > 6 || startsTag.type > 6)
    throw damaged(bytes.name, `the indices of ${entry.name} are not integers`);
  const [inner, outer, stated] = [rowsTag, startsTag, valuesTag].map((tag) => vector(tag));
  // MATLAB writes logical values as bytes, and says that they are doubles.
  const values = entry.flags & LOGICAL && valuesTag.size <= inner.length ? vector(valuesTag, '|u1') : stated;
  inner.length = values.length = Math.min(inner.length, values.length);
  const name = `${entry.name} in ${bytes.name}`;
  const block = await readSparse({ name, layout: 'csc', rows, cols, outer, inner, values }, context);
  return { block, format: 'mat', notices: [], details: { layout: 'CSC' } };
}

export const readMatlab: Reader = async (source, context) => {
  const mark = readBytes(source, HEADER_BYTES - 2, 2).toString('latin1');
  if (mark !== 'IM' && mark !== 'MI') throw new InputError(`${source.name} is not a MATLAB 5 file. Save it with -v7.`);
  const order = mark === 'IM' ? '<' : '>';
  const { chosen, notices } = chooseArray(source.name, listEntries(source, order), context.options.dataset);
  const bytes = await bytesOf(chosen);
  const read = (chosen.flags & 0xff) === SPARSE ? readCompressedColumns : readDense;
  const dataset = await closingWithDataset(
    () => bytes.close(),
    () => read(bytes, chosen, order, context),
  );
  return {
    ...dataset,
    format: 'mat',
    notices: [...notices, ...dataset.notices],
    variable: { name: chosen.name },
    details: { dataset: chosen.name, ...dataset.details },
  };
};
