/** safetensors: the length of a header, that header in JSON, and the tensors in C order. */
import type { ByteSource } from '../base/storage.ts';
import { product } from '../matrix/dense.ts';
import { floatConversion, floatFields } from './binary/bit-fields.ts';
import { damaged, readBytes, requireBytes } from './binary/bytes.ts';
import { type Candidate, chooseArray } from './binary/choose.ts';
import { type Element, elementOf, isReal } from './binary/elements.ts';
import { isCounts, isRecord, parseJson } from './binary/json.ts';
import type { Reader } from './dataset.ts';
import { rawVariable } from './fields/raw-variable.ts';
import { readVariable } from './fields/read-variable.ts';

const LENGTH_BYTES = 8;
/** The format's own limit. */
const MAX_HEADER_BYTES = 1e8;
const NARROW_FLOATS = new Map([
  ['BF16', { name: 'bfloat16', fields: floatFields(2, 8) }],
  ['F8_E5M2', { name: 'float8_e5m2', fields: floatFields(1, 5) }],
  ['F8_E4M3', { name: 'float8_e4m3fn', fields: { ...floatFields(1, 4), finite: true } }],
]);

interface Tensor extends Candidate {
  element?: Element;
  position: number;
}

function elementNamed(type: string): Element | undefined {
  const narrow = NARROW_FLOATS.get(type);
  if (narrow) return { name: narrow.name, bigEndian: false, ...floatConversion(narrow.fields) };
  const dtype = type === 'BOOL' ? '|b1' : `<${type.slice(0, 1).toLowerCase()}${Number(type.slice(1)) / 8}`;
  return isReal(dtype) && dtype !== '<f16' ? elementOf(dtype) : undefined;
}

function listTensors(source: ByteSource): Tensor[] {
  const length = Number(readBytes(source, 0, LENGTH_BYTES).readBigUInt64LE());
  if (length > MAX_HEADER_BYTES)
    throw damaged(source.name, `its header declares ${length} bytes, and 100 MB is the limit`);
  const header = parseJson(source.name, readBytes(source, LENGTH_BYTES, length).toString());
  const entries = Object.entries(header).filter(([name]) => name !== '__metadata__');
  return entries.map(([name, entry]) => {
    const { dtype, shape, data_offsets: offsets } = isRecord(entry) ? entry : ({} as Record<string, unknown>);
    if (typeof dtype !== 'string' || !isCounts(shape) || !isCounts(offsets) || offsets.length !== 2) {
      throw damaged(source.name, `its header does not describe ${JSON.stringify(name)}`);
    }
    const element = elementNamed(dtype);
    if (element && offsets[1] - offsets[0] !== product(shape) * element.size) {
      throw damaged(source.name, `the bytes of ${JSON.stringify(name)} do not match its shape`);
    }
    requireBytes(source, LENGTH_BYTES + length + offsets[1]);
    return { name, shape, numeric: element !== undefined, element, position: LENGTH_BYTES + length + offsets[0] };
  });
}

export const readSafetensors: Reader = async (source, context) => {
  const { chosen, notices } = chooseArray(source.name, listTensors(source), context.options.dataset);
  const { name, shape, element, position } = chosen as Required<Tensor>;
  const variable = rawVariable(source, { name, shape, element, position, order: [...shape.keys()] });
  const dataset = readVariable(source.name, variable, [], context);
  const details = { ...dataset.details, type: element.name };
  return { ...dataset, format: 'safetensors', notices: [...notices, ...dataset.notices], details };
};
