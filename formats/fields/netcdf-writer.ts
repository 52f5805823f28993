/** Writes classic NetCDF, which every reader opens: CDF-2, or CDF-5 where a variable passes 4 GiB. */
import { appender, type ByteSink, bytesOf } from '../../base/storage.ts';
import type { Steps } from '../../base/time-slice.ts';
import { product } from '../../matrix/dense.ts';
import { type Dimension, padded, TAGS } from './netcdf-header.ts';

type Attributes = Record<string, string | number | undefined>;

export interface OutputVariable {
  name: string;
  dimensions: Dimension[];
  attributes?: Attributes;
  /** Text has its bytes along the last dimension. */
  type: 'double' | 'char';
  /** All its values in C order, a part at a time. Doubles are overwritten. */
  parts(): Iterable<Float64Array | Uint8Array>;
}

const TYPES = { char: { code: 2, size: 1 }, double: { code: 6, size: 8 } };
const MOST_NAME_BYTES = 200;

/** NetCDF allows nearly any name, but some of its tools only letters, digits and underscores. */
export function netcdfName(name: string): string {
  const plain = name.normalize('NFC').replace(/[^\p{L}\p{N}_]/gu, '_');
  return Buffer.byteLength(plain) > MOST_NAME_BYTES ? [...plain].slice(0, MOST_NAME_BYTES / 4).join('') : plain || '_';
}

function sizeOf({ dimensions, type }: OutputVariable): number {
  return TYPES[type].size * product(dimensions.map(({ length }) => length));
}

function integer(value: number, wide = false): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt(value));
  return wide ? bytes : bytes.subarray(4);
}

function bigEndian(values: Float64Array): Buffer {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength).swap64();
}

/** For data that starts at the byte `first`. */
function headerOf(variables: OutputVariable[], attributes: Attributes, first: number): Buffer {
  const wide = variables.some((variable) => sizeOf(variable) > 2 ** 32 - 4);
  const count = (value: number): Buffer => integer(value, wide);
  const text = (value: string): Buffer[] => {
    const bytes = Buffer.from(value);
    return [count(bytes.length), bytes, Buffer.alloc(padded(bytes.length) - bytes.length)];
  };
  const list = (kind: keyof typeof TAGS, items: Buffer[][]): Buffer[] => [
    integer(items.length > 0 ? TAGS[kind] : 0),
    count(items.length),
    ...items.flat(),
  ];
  const encoded = (value: string | number): Buffer[] =>
    typeof value === 'string'
      ? [integer(TYPES.char.code), ...text(value)]
      : [integer(TYPES.double.code), count(1), bigEndian(Float64Array.of(value))];
  const attributeList = (given: Attributes = {}): Buffer[] =>
    list(
      'attributes',
      Object.entries(given).flatMap(([name, value]) =>
        value === undefined ? [] : [[...text(name), ...encoded(value)]],
      ),
    );

  const dimensions = [...new Set(variables.flatMap((variable) => variable.dimensions))];
  let position = first;
  const described = variables.map((variable) => {
    const size = padded(sizeOf(variable));
    position += size;
    return [
      ...text(variable.name),
      count(variable.dimensions.length),
      ...variable.dimensions.map((dimension) => count(dimensions.indexOf(dimension))),
      ...attributeList(variable.attributes),
      integer(TYPES[variable.type].code),
      count(size),
      integer(position - size, true),
    ];
  });
  return Buffer.concat([
    Buffer.from(wide ? 'CDF\x05' : 'CDF\x02'),
    count(0),
    ...list(
      'dimensions',
      dimensions.map(({ name, length }) => [...text(name), count(length)]),
    ),
    ...attributeList(attributes),
    ...list('variables', described),
  ]);
}

/** Variables that share a dimension share its object. No dimension may be empty. Closes the file. */
export function* writeNetcdf(file: ByteSink, variables: OutputVariable[], attributes: Attributes): Steps {
  try {
    const append = appender(file.write);
    append(headerOf(variables, attributes, headerOf(variables, attributes, 0).length));
    for (const variable of variables) {
      for (const part of variable.parts()) yield append(part instanceof Float64Array ? bigEndian(part) : bytesOf(part));
      append(new Uint8Array(padded(sizeOf(variable)) - sizeOf(variable)));
    }
  } finally {
    file.close();
  }
}
