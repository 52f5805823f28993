/** The values of a page, as numbers or as text. hyparquet decodes all but the commonest encodings. */
import type { DecodedArray, SchemaElement } from 'hyparquet';
import { Encodings } from 'hyparquet/src/constants.js';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { readDataPage } from 'hyparquet/src/datapage.js';
import type { NumericArray, NumericArrayType } from '../../matrix/panel.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { ElementReader, elementOf } from '../binary/elements.ts';
import { decodeHybrid } from './hybrid.ts';
import type { Encoded, Page } from './pages.ts';
import { annotationOf, type Leaf } from './schema.ts';

/** Decodes the pages of one leaf at a time into arrays of type T, with an item for each slot. */
export interface ValueDecoder<T> {
  setDictionary(leaf: Leaf, page: Encoded): void;
  /** Valid until the next call. */
  decode(leaf: Leaf, page: Page): T;
}

export function usesDictionary({ encoding }: Pick<Encoded, 'encoding'>): boolean {
  return Boolean(Encodings[encoding]?.endsWith('DICTIONARY'));
}

function dictionaryIndices({ bytes, count }: Encoded, entries: number, workspace: Workspace): Int32Array {
  const indices = workspace.array<Int32Array>(Int32Array, count);
  if (count > 0) decodeHybrid(bytes.subarray(1), bytes[0], indices);
  for (let i = 0; i < count; i++) if (indices[i] >>> 0 >= entries) throw new Error('a value is not in the dictionary');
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
  const column = { type: element.type, element, schemaPath: [] };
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
  if (typeof value === 'bigint') return isUnsigned(element) ? BigInt.asUintN(64, value) : value;
  return BigInt.asIntN(8 * value.length, BigInt(`0x0${Buffer.from(value).toString('hex')}`));
}

function numberOf(element: SchemaElement, value: number | bigint | boolean | Uint8Array): number {
  if (typeof value === 'boolean') return Number(value);
  if (annotationOf(element) === 'FLOAT16') return parseFloat16(value as Uint8Array) ?? Number.NaN;
  const [integer, scale] = [integerOf(element, value), scaleOf(element)];
  // Reading the digits rounds once, where a division could round twice.
  return scale === 0 ? Number(integer) : Number(`${integer}e${-scale}`);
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
    const indices = dictionaryIndices(page, dictionary.length, this.room.indices);
    const values = this.room.values.array(dictionary.constructor as NumericArrayType, page.count);
    for (let i = 0; i < indices.length; i++) values[i] = dictionary[indices[i]];
    return values;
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

  /** The values follow levels of any length, so they are copied to where they are aligned. */
  private plain(dtype: string, { bytes, count }: Encoded): NumericArray {
    const reader = this.readers.get(dtype) ?? new ElementReader(elementOf(dtype));
    this.readers.set(dtype, reader);
    if (bytes.length < count * reader.element.size) throw new Error('it has too few values');
    const room = reader.room(count);
    room.set(bytes.subarray(0, room.length));
    return reader.decode(room);
  }
}

const UNITS_A_SECOND = { MILLIS: 1e3, MICROS: 1e6, NANOS: 1e9 };
const JULIAN_DAY_OF_1970 = 2440588n;

function millisecondsOf(element: SchemaElement, value: number | bigint): number {
  const { type, logical_type: logical, converted_type: converted } = element;
  if (type === 'INT96') {
    const [day, nanoseconds] = [BigInt(value) >> 64n, BigInt.asUintN(64, BigInt(value))];
    return Number((day - JULIAN_DAY_OF_1970) * 86_400_000n + nanoseconds / 1_000_000n);
  }
  if (annotationOf(element) === 'DATE') return Number(value) * 86_400_000;
  const unit = logical?.type === 'TIMESTAMP' ? logical.unit : converted === 'TIMESTAMP_MILLIS' ? 'MILLIS' : 'MICROS';
  return Number(BigInt(value) / BigInt(UNITS_A_SECOND[unit] / 1e3));
}

const utf8 = new TextDecoder();

function textOf(element: SchemaElement, value: number | bigint | Uint8Array): string {
  const annotation = annotationOf(element);
  if (element.type === 'INT96' || /^(DATE|TIMESTAMP)/.test(annotation)) {
    const date = new Date(millisecondsOf(element, value as number | bigint));
    return date.toJSON()?.replace(/(T00:00:00)?\.000Z$|Z$/, '') ?? String(value);
  }
  if (annotation === 'DECIMAL' || annotation === 'FLOAT16') return String(numberOf(element, value));
  if (value instanceof Uint8Array) return utf8.decode(value);
  return String(element.type === 'BOOLEAN' ? Boolean(value) : integerOf(element, value));
}

/** Strings as they are, 64-bit integers to the last digit, and times in ISO 8601. */
export class StringDecoder implements ValueDecoder<(string | null)[]> {
  private readonly indices = new Workspace();
  private dictionary: string[] = [];

  setDictionary(leaf: Leaf, page: Encoded): void {
    this.dictionary = this.direct(leaf, page);
  }

  decode(leaf: Leaf, page: Page): (string | null)[] {
    const { dictionary } = this;
    const texts = usesDictionary(page)
      ? Array.from(dictionaryIndices(page, dictionary.length, this.indices), (index) => dictionary[index])
      : this.direct(leaf, page);
    let next = 0;
    return page.definition
      ? Array.from(page.definition, (level) => (level === leaf.defined ? texts[next++] : null))
      : texts;
  }

  private direct(leaf: Leaf, page: Encoded): string[] {
    return Array.from(storedValues(leaf, page) as ArrayLike<number | bigint | Uint8Array>, (value) =>
      textOf(leaf.element, value),
    );
  }
}
