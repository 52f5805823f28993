/** ENVI's images: a header in text, and raw values. The axes are line, sample and band, however they are interleaved. */
import { InputError } from '../base/errors.ts';
import { type ByteSource, bytesOf } from '../base/storage.ts';
import { product } from '../matrix/dense.ts';
import { borrow, damaged, memorySource, readHead, requireBytes } from './binary/bytes.ts';
import { elementOf } from './binary/elements.ts';
import { closingWithDataset } from './closing.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import { type RawLayout, rawVariable } from './fields/raw-variable.ts';
import { readVariable } from './fields/read-variable.ts';
import type { Variable } from './fields/variable.ts';
import type { InputSource } from './input-source.ts';

const MAX_HEADER_BYTES = 1 << 24;
const TYPES: Record<number, string> = {
  1: 'u1',
  2: 'i2',
  3: 'i4',
  4: 'f4',
  5: 'f8',
  12: 'u2',
  13: 'u4',
  14: 'i8',
  15: 'u8',
};
/** The order in which the axes are stored. */
const INTERLEAVES = new Map([
  ['bip', [0, 1, 2]],
  ['bil', [0, 2, 1]],
  ['bsq', [2, 0, 1]],
]);
const UNAPPLIED = ['data gain values', 'data offset values', 'reflectance scale factor'];

/** `key = value`, where a value in braces may take several lines. */
function readHeader(source: ByteSource): Map<string, string> {
  const text = readHead(source, MAX_HEADER_BYTES).toString();
  const pairs = [...text.matchAll(/^([^=;\n]+)=[ \t]*(?:\{([^{}]*)\}|(.*))/gm)];
  return new Map(pairs.map(([, key, list, value]) => [key.trim().toLowerCase(), (list ?? value).trim()]));
}

function layoutOf(name: string, header: Map<string, string>): RawLayout {
  function whole(key: string, otherwise?: string): number {
    const text = header.get(key) ?? otherwise ?? '';
    if (/^\d{1,15}$/.test(text)) return Number(text);
    throw damaged(name, `its "${key}" is missing, or is not a whole number`);
  }
  const type = TYPES[whole('data type')];
  if (!type)
    throw new InputError(`${name} has data type ${whole('data type')}, which is not real numbers. Save it as float32.`);
  const shape = ['lines', 'samples', 'bands'].map((key) => whole(key));
  const order = INTERLEAVES.get(header.get('interleave')?.toLowerCase() ?? (shape[2] === 1 ? 'bip' : ''));
  if (!order) throw damaged(name, 'its "interleave" is not bsq, bil or bip');
  if (/[1-9]/.test(header.get('major frame offsets') ?? '')) {
    throw new InputError(`${name} has other bytes between its frames. Write it again with gdal_translate -of ENVI.`);
  }
  const element = elementOf((whole('byte order', '0') ? '>' : '<') + type);
  const layout = { name: 'image', element, position: whole('header offset', '0') };
  // A library has one band, and a spectrum on each line.
  const library = /spectral library/i.test(header.get('file type') ?? '') && shape[2] === 1;
  return library ? { ...layout, shape: shape.slice(0, 2), order: [0, 1] } : { ...layout, shape, order };
}

function imageOf(data: ByteSource, layout: RawLayout, header: Map<string, string>): Variable {
  return {
    ...rawVariable(borrow(data, data.name), layout),
    attribute: (name) => (name === 'missing_value' ? header.get('data ignore value') : undefined),
    dimensions: () => (layout.shape.length === 2 ? ['line', 'band'] : ['line', 'sample', 'band']),
  };
}

/** The coordinates of the axis `band`. */
function wavelengthsOf(header: Map<string, string>): Variable {
  const values = Float64Array.from(header.get('wavelength')?.match(/[^\s,]+/g) ?? [], Number);
  const layout = { name: 'band', shape: [values.length], element: elementOf('<f8'), position: 0, order: [0] };
  return {
    ...rawVariable(memorySource('wavelength', bytesOf(values)), layout),
    auxiliary: true,
    attribute: (name) => (name === 'units' ? header.get('wavelength units') : undefined),
    dimensions: () => ['band'],
  };
}

function readImage(
  name: string,
  header: Map<string, string>,
  layout: RawLayout,
  data: ByteSource,
  context: ReadContext,
): Dataset {
  const end = layout.position + product(layout.shape) * layout.element.size;
  requireBytes(data, end);
  const dataset = readVariable(name, imageOf(data, layout, header), [wavelengthsOf(header)], context);
  const unapplied = UNAPPLIED.filter((key) => header.has(key)).join(' and ');
  const bad = (header.get('bbl')?.split(',') ?? []).filter((flag) => Number(flag) === 0).length;
  const notices = [];
  if (unapplied) notices.push(`${name} has ${unapplied}. The values are read as stored, without that.`);
  if (bad > 0) notices.push(`${name} marks ${bad} of its bands as bad, and they are read too. --where chooses bands.`);
  if (data.size > end) notices.push(`${data.name} has ${data.size - end} bytes after its image, which are not read.`);
  return {
    ...dataset,
    format: 'envi',
    notices: [...notices, ...dataset.notices],
    details: { ...dataset.details, values: data.name, interleave: header.get('interleave') ?? 'none' },
  };
}

export async function readEnvi(source: InputSource, context: ReadContext): Promise<Dataset> {
  const { name } = source;
  const header = readHeader(source);
  const layout = layoutOf(name, header);
  const data = source.companions?.open('data');
  if (!data) {
    throw new InputError(
      `${name} is an ENVI header with no values beside it. Give them its name, with .img or no extension.`,
    );
  }
  return closingWithDataset(
    () => data.close(),
    () => readImage(name, header, layout, data, context),
  );
}
