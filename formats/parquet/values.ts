/** The values of a page, as numbers or as text. hyparquet decodes all but the commonest encodings. */
import type { DecodedArray, SchemaElement } from 'hyparquet';
import { Encodings } from 'hyparquet/src/constants.js';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { readDataPage } from 'hyparquet/src/datapage.js';
import { kernels } from '../../kernels/index.ts';
import type { NumericArray, NumericArrayType } from '../../matrix/panel.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { ElementReader, elementOf } from '../binary/elements.ts';
import { bytesText, decimalText, decimalValue, signedInteger, uuidText } from '../tables/scalars.ts';
import { decodeHybrid } from './bits.ts';
import type { Encoded, Page } from './pages.ts';
import { annotationOf, type Leaf } from './schema.ts';

/** Decodes the pages of one leaf at a time into arrays of type T, with an item for each slot. */
export interface ValueDecoder<T> {
  setDictionary(leaf: Leaf, page: Encoded): void;
  /** At least the first `slots`. Valid until the next call. */
  decode(leaf: Leaf, page: Page, slots: number): T;
}

const NOT_IN_DICTIONARY = 'a value is not in the dictionary';

export function usesDictionary({ encoding }: Pick<Encoded, 'encoding'>): boolean {
  return Boolean(Encodings[encoding]?.endsWith('DICTIONARY'));
}

function dictionaryIndices({ bytes, count }: Encoded, workspace: Workspace): Uint32Array {
  const indices = workspace.array<Uint32Array>(Uint32Array, count);
  if (count > 0) decodeHybrid(bytes.subarray(1), bytes[0], indices);
  return indices;
}

function storedValues({ element }: Leaf, { encoding, bytes, count }: Encoded): DecodedArray {
  if (count === 0) return [];
  if (Encodings[encoding] === 'RLE') {
    const flags = new Uint8Array(count);
    decodeHybrid(bytes.subarray(4), 1, flags);
    return flags;
  }
  const header = { num_values: count, encoding: Encodings[encoding] };
  // DuckDB takes the differences of unsigned 32-bit integers in 64 bits. The low 32 are right for every writer.
  const wide = header.encoding === 'DELTA_BINARY_PACKED' && element.type === 'INT32' && isUnsigned(element);
  const column = { type: wide ? 'INT64' : element.type, element, schemaPath: [] };
  const [, ...rest] = [bytes, header, column] as unknown as Parameters<typeof readDataPage>;
  // It is given a copy, because it bounds its reads by the buffer rather than by the view.
  return readDataPage(new Uint8Array(bytes), ...rest).dataPage;
}

function isUnsigned({ logical_type, converted_type }: SchemaElement): boolean {
  return logical_type?.type === 'INTEGER' ? !logical_type.isSigned : Boolean(converted_type?.startsWith('UINT'));
}

function scaleOf({ logical_type, converted_type, scale = 0 }: SchemaElement): number {
  return logical_type?.type === 'DECIMAL' ? logical_type.scale : converted_type === 'DECIMAL' ? scale : 0;
}

/** A stored integer, exactly. Decimals are big-endian bytes in two's complement. */
function integerOf(element: SchemaElement, value: number | bigint | Uint8Array): number | bigint {
  if (typeof value === 'number') return isUnsigned(element) ? value >>> 0 : value;
  if (typeof value === 'bigint')
    return isUnsigned(element) ? BigInt.asUintN(element.type === 'INT32' ? 32 : 64, value) : value;
  return signedInteger(value);
}

function numberOf(element: SchemaElement, value: number | bigint | boolean | Uint8Array): number {
  if (typeof value === 'boolean') return Number(value);
  if (annotationOf(element) === 'FLOAT16') return parseFloat16(value as Uint8Array) ?? Number.NaN;
  return decimalValue(integerOf(element, value), scaleOf(element));
}

const PLAIN_TYPES: Record<string, string> = { DOUBLE: 'f8', FLOAT: 'f4', INT32: 'i4', INT64: 'i8' };

/** A null becomes NaN. */
export class NumberDecoder implements ValueDecoder<NumericArray> {
  private readonly readers = new Map<string, ElementReader>();
  private readonly room = {
    dictionary: new Workspace(),
    indices: new Workspace(),
    values: new Workspace(),
    slots: new Workspace(),
  };
  private dictionary: NumericArray = new Float64Array(0);

  setDictionary(leaf: Leaf, page: Encoded): void {
    const values = this.direct(leaf, page);
    this.dictionary = this.room.dictionary.array(values.constructor as NumericArrayType, page.count);
    this.dictionary.set(values);
  }

  decode(leaf: Leaf, page: Page): NumericArray {
    const values = usesDictionary(page) ? this.lookUp(page) : this.direct(leaf, page);
    const { slots, definition } = page;
    if (!definition) return values;
    const spread = this.room.slots.array<Float64Array>(Float64Array, slots);
    for (let slot = 0, next = 0; slot < slots; slot++) {
      spread[slot] = definition[slot] === leaf.defined ? values[next++] : Number.NaN;
    }
    return spread;
  }

  private lookUp(page: Encoded): NumericArray {
    const { dictionary } = this;
    const values = this.room.values.array(dictionary.constructor as NumericArrayType, page.count);
    if (kernels.lookUp(values, dictionary, dictionaryIndices(page, this.room.indices))) return values;
    throw new Error(NOT_IN_DICTIONARY);
  }

  private direct(leaf: Leaf, page: Encoded): NumericArray {
    const { element } = leaf;
    const type = PLAIN_TYPES[element.type ?? ''];
    if (type && Encodings[page.encoding] === 'PLAIN' && scaleOf(element) === 0) {
      return this.plain(`<${isUnsigned(element) ? type.replace('i', 'u') : type}`, page);
    }
    const stored = storedValues(leaf, page);
    if (stored instanceof Float64Array || stored instanceof Float32Array) return stored;
    const values = this.room.values.array<Float64Array>(Float64Array, page.count);
    for (let i = 0; i < values.length; i++) values[i] = numberOf(element, stored[i]);
    return values;
  }

  /** The values follow levels of any length, so they may have to be copied to where they are aligned. */
  private plain(dtype: string, { bytes, count }: Encoded): NumericArray {
    const reader = this.readers.get(dtype) ?? new ElementReader(elementOf(dtype));
    this.readers.set(dtype, reader);
    const { size } = reader.element;
    if (bytes.length < count * size) throw new Error('it has too few values');
    if (bytes.byteOffset % size === 0) return reader.decode(bytes.subarray(0, count * size));
    const room = reader.room(count);
    room.set(bytes.subarray(0, room.length));
    return reader.decode(room);
  }
}

type Stored = number | bigint | Uint8Array;

const utf8 = new TextDecoder();

function textOf({ element, format }: Leaf, value: Stored): string {
  const annotation = annotationOf(element);
  if (format && !(value instanceof Uint8Array)) return format(BigInt(value));
  if (annotation === 'FLOAT16') return String(numberOf(element, value));
  if (annotation === 'DECIMAL') return decimalText(BigInt(integerOf(element, value)), scaleOf(element));
  if (value instanceof Uint8Array)
    return annotation === 'UUID' ? uuidText(value) : annotation ? utf8.decode(value) : bytesText(value);
  return String(element.type === 'BOOLEAN' ? Boolean(value) : integerOf(element, value));
}

/** Strings as they are, integers to the last digit, and times in ISO 8601. Only what is asked for becomes text. */
export class StringDecoder implements ValueDecoder<(string | null)[]> {
  private readonly indices = new Workspace();
  private entries: ArrayLike<Stored> = [];
  private dictionary: string[] = [];

  setDictionary(leaf: Leaf, page: Encoded): void {
    this.entries = storedValues(leaf, page);
    this.dictionary = new Array(this.entries.length);
  }

  decode(leaf: Leaf, page: Page, slots: number): (string | null)[] {
    const { entries, dictionary } = this;
    const indices = usesDictionary(page) ? dictionaryIndices(page, this.indices) : undefined;
    const stored: ArrayLike<Stored> = indices ? [] : storedValues(leaf, page);
    const texts: (string | null)[] = [];
    for (let slot = 0, next = 0; slot < slots; slot++) {
      if (page.definition && page.definition[slot] !== leaf.defined) {
        texts.push(null);
      } else if (indices) {
        const index = indices[next++];
        if (index >= entries.length) throw new Error(NOT_IN_DICTIONARY);
        dictionary[index] ??= textOf(leaf, entries[index]);
        texts.push(dictionary[index]);
      } else {
        texts.push(textOf(leaf, stored[next++]));
      }
    }
    return texts;
  }
}
