/** The groups and arrays of a store, in one form for Zarr 2 and 3. */
import { damaged, readBytes } from '../binary/bytes.ts';
import { isCounts, isRecord, type Json, parseJson } from '../binary/json.ts';
import type { Attribute } from '../fields/variable.ts';
import type { Codec } from './codecs.ts';
import type { Store } from './store.ts';

export interface ArrayMetadata {
  shape: number[];
  /** Of what one key holds, which may be a shard of smaller chunks. */
  chunks: number[];
  /** As NumPy names it, with `|O` for texts of any length. In Zarr 3 a codec tells the byte order. */
  dtype: string;
  fill: unknown;
  /** In the order in which they were applied. */
  codecs: Codec[];
  dimensions: (string | undefined)[];
  keyOf(chunk: number[]): string;
}

export interface ZarrNode {
  version: 2 | 3;
  attributes: Json;
  attribute(name: string): Attribute | undefined;
  /** Absent for a group. */
  array?: ArrayMetadata;
}

const MAX_METADATA_BYTES = 1 << 26;
const MAX_AXES = 32;
const METADATA_KEY = /^(?:(.*)\/)?(zarr\.json|\.zgroup|\.zarray)$/;
/** A string, which is passed over, or a number that Python writes and JSON lacks. */
const NON_FINITE = /"(?:[^"\\]|\\.)*"|(NaN|-?Infinity)/g;
/** A string, or a number that was written as a float. */
const FLOAT = /"(?:[^"\\]|\\.)*"|(-?\d+[.eE][\d.eE+-]*)/g;

export function keyIn(path: string, key: string): string {
  return path ? `${path}/${key}` : key;
}

function quoting(pattern: RegExp, text: string): string {
  return text.replace(pattern, (match, bare) => (bare ? `"${bare}"` : match));
}

function readText(store: Store, key: string): string {
  const source = store.open(key);
  if (!source) return '{}';
  try {
    if (source.size > MAX_METADATA_BYTES)
      throw damaged(source.name, `it has ${source.size} bytes, and 64 MiB is the limit`);
    return quoting(NON_FINITE, readBytes(source, 0, source.size).toString());
  } finally {
    source.close();
  }
}

function recordAt(json: Json, key: string): Json {
  const value = json[key];
  return isRecord(value) ? value : {};
}

/** Zarr 3 gives a name and a configuration, or only a name. Zarr 2 gives an id among the settings. */
function codecOf(value: unknown): Codec {
  if (!isRecord(value)) return { name: String(value), configuration: {} };
  const name = String(value.id ?? value.name).replace(/^numcodecs\./, '');
  return { name, configuration: 'id' in value ? value : recordAt(value, 'configuration') };
}

export function codecsOf(list: unknown): Codec[] {
  return [list ?? []].flat().map(codecOf);
}

function dtypeOf({ name, configuration }: Codec): string {
  const [, kind, bits] = /^(int|uint|float)(\d+)$/.exec(name) ?? [];
  if (kind) return `<${kind[0]}${Number(bits) / 8}`;
  if (name === 'fixed_length_utf32') return `<U${Number(configuration.length_bytes) / 4}`;
  if (name === 'null_terminated_bytes') return `|S${configuration.length_bytes}`;
  return name === 'bool' ? '|b1' : name === 'string' ? '|O' : '|V';
}

function namesOf(list: unknown, shape: unknown): (string | undefined)[] {
  const names = Array.isArray(list) ? list : [];
  return Array.isArray(shape)
    ? shape.map((_, axis) => (typeof names[axis] === 'string' ? names[axis] : undefined))
    : [];
}

function arrayOf2(json: Json, attributes: Json): ArrayMetadata {
  const { shape, chunks } = json as Pick<ArrayMetadata, 'shape' | 'chunks'>;
  const fortran = json.order === 'F' && isCounts(shape);
  const turned = fortran ? [{ name: 'transpose', configuration: { order: [...shape.keys()].reverse() } }] : [];
  return {
    shape,
    chunks,
    dtype: typeof json.dtype === 'string' ? json.dtype : '|V',
    fill: json.fill_value,
    codecs: [...turned, ...codecsOf(json.filters), ...codecsOf(json.compressor)],
    dimensions: namesOf(attributes._ARRAY_DIMENSIONS, shape),
    keyOf: (chunk) => chunk.join(json.dimension_separator === '/' ? '/' : '.') || '0',
  };
}

function arrayOf3(json: Json): ArrayMetadata {
  const keys = codecOf(json.chunk_key_encoding);
  const separator = String(keys.configuration.separator ?? (keys.name === 'v2' ? '.' : '/'));
  const grid = codecOf(json.chunk_grid);
  // What this reader does not know goes among the codecs, to be refused by name if the array is read.
  const unknown = [...codecsOf(json.storage_transformers), ...(/^(default|v2)$/.test(keys.name) ? [] : [keys])];
  return {
    shape: json.shape as number[],
    chunks: grid.configuration.chunk_shape as number[],
    dtype: dtypeOf(codecOf(json.data_type)),
    fill: json.fill_value,
    codecs: [...codecsOf(json.codecs), ...unknown],
    dimensions: namesOf(json.dimension_names, json.shape),
    keyOf: (chunk) => (keys.name === 'v2' ? chunk : ['c', ...chunk]).join(separator) || '0',
  };
}

export function isChunkShape(chunks: unknown, shape: number[]): chunks is number[] {
  return (
    isCounts(chunks) &&
    chunks.length === shape.length &&
    chunks.every((length, axis) => length > 0 || shape[axis] === 0)
  );
}

/** xarray keeps the mark of missing values as Zarr 2's fill value, and in Zarr 3 as a float64 in base 64. */
function missingMark({ version, attributes, array }: Omit<ZarrNode, 'attribute'>): unknown {
  const mark = attributes._FillValue;
  if (version === 2) return mark ?? ('_ARRAY_DIMENSIONS' in attributes ? array?.fill : undefined);
  return typeof mark === 'string' && /^[\w+/]{11}=$/.test(mark) ? Buffer.from(mark, 'base64').readDoubleLE() : mark;
}

function readNode(store: Store, path: string, file: string): ZarrNode {
  const [key, version] = [keyIn(path, file), file === 'zarr.json' ? (3 as const) : (2 as const)];
  const parse = (from: string, text: string): Json => parseJson(`${from} in ${store.name}`, text);
  const text = readText(store, key);
  const json = parse(key, text);
  const attributesKey = version === 3 ? key : keyIn(path, '.zattrs');
  const attributesText = version === 3 ? text : readText(store, attributesKey);
  const attributesIn = (whole: Json): Json => (version === 3 ? recordAt(whole, 'attributes') : whole);
  const attributes = attributesIn(version === 3 ? json : parse(attributesKey, attributesText));

  const array =
    file === '.zarray' ? arrayOf2(json, attributes) : json.node_type === 'array' ? arrayOf3(json) : undefined;
  if (array && !(isCounts(array.shape) && array.shape.length <= MAX_AXES && isChunkShape(array.chunks, array.shape))) {
    throw damaged(`${key} in ${store.name}`, 'it does not give a shape and a regular grid of chunks');
  }
  const node = { version, attributes, array };
  function attribute(name: string): Attribute | undefined {
    const value = name === '_FillValue' ? missingMark(node) : attributes[name];
    if (value === undefined || value === null) return undefined;
    const values = [value].flat();
    if (!values.every((each) => typeof each === 'number'))
      return values.map((each) => (typeof each === 'object' ? '' : each)).join(' ');
    // Parsing loses the difference between 350 and 350.0, which tells the units of a valid range.
    const written = attributesIn(parse(attributesKey, quoting(FLOAT, attributesText)))[name];
    return { values, integer: [written].flat().every(Number.isInteger) };
  }
  return { ...node, attribute };
}

/** By their paths. The root's is empty. */
export function readNodes(store: Store): Map<string, ZarrNode> {
  const found = store.keys.filter((key) => METADATA_KEY.test(key)).sort();
  return new Map(
    found.map((key) => {
      const [, path = '', file] = METADATA_KEY.exec(key) as RegExpExecArray;
      return [path, readNode(store, path, file)];
    }),
  );
}
