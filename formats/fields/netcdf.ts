/** NetCDF's classic formats. Fixed variables lie whole; record variables are interleaved, one record at a time. */

import { type ByteSource, bytesOf } from '../../base/storage.ts';
import { product } from '../../matrix/dense.ts';
import { storedArray } from '../binary/array.ts';
import { requireBytes } from '../binary/bytes.ts';
import { chooseArray } from '../binary/choose.ts';
import { ElementReader, elementOf } from '../binary/elements.ts';
import { bytesPerValue, textsOf } from '../binary/texts.ts';
import type { Reader } from '../dataset.ts';
import { type NetcdfHeader, padded, readNetcdfHeader, TEXT, type VariableHeader } from './netcdf-header.ts';
import { markAuxiliary, readVariable } from './read-variable.ts';
import type { Variable } from './variable.ts';

interface Records {
  count: number;
  size: number;
}

function hasRecords({ dimensions }: VariableHeader): boolean {
  return dimensions[0]?.length === 0;
}

function widthOf({ dimensions }: VariableHeader): number {
  return product(dimensions.slice(1).map(({ length }) => length));
}

function recordsOf({ records, variables }: NetcdfHeader, fileSize: number): Records {
  const members = variables.filter(hasRecords);
  const sizes = members.map((variable) => widthOf(variable) * bytesPerValue(variable.dtype));
  // A lone record variable is not padded.
  const size = sizes.length === 1 ? sizes[0] : sizes.reduce((sum, bytes) => sum + padded(bytes), 0);
  return { size, count: records ?? (size && Math.max(0, Math.floor((fileSize - members[0].position) / size))) };
}

function variableOf(source: ByteSource, header: VariableHeader, records: Records): Variable {
  const { name, dimensions, attributes, dtype, position } = header;
  const shape = dimensions.map(({ length }, axis) => (axis === 0 && hasRecords(header) ? records.count : length));
  const [rows = 1] = shape;
  const cols = widthOf(header);
  const stride = hasRecords(header) ? records.size : cols * bytesPerValue(dtype);
  if (rows > 0) requireBytes(source, position + (rows - 1) * stride + cols * bytesPerValue(dtype));
  const element = elementOf(dtype === TEXT ? '|u1' : dtype);
  const values: Variable['values'] = () => new ElementReader(element).readRuns(source, position, rows, cols, stride);
  return {
    name,
    dtype,
    numeric: dtype !== TEXT,
    auxiliary: dimensions.length === 1 && dimensions[0].name === name,
    netcdf: true,
    attribute: (key) => attributes.get(key),
    dimensions: () => dimensions.map((dimension) => dimension.name),
    values,
    texts: () => (dtype === TEXT && shape.length === 2 ? textsOf(bytesOf(values()), `|S${cols}`) : undefined),
    ...storedArray(source, { element, position, shape, stride }),
  };
}

export const readNetcdf: Reader = async (source, context) => {
  const header = readNetcdfHeader(source);
  const records = recordsOf(header, source.size);
  const variables = markAuxiliary(header.variables.map((variable) => variableOf(source, variable, records)));
  const { chosen, notices } = chooseArray(source.name, variables, context.options.dataset);
  const dataset = readVariable(source.name, chosen, variables, context);
  return {
    ...dataset,
    format: 'netcdf',
    notices: [...notices, ...dataset.notices],
    details: { version: `classic (CDF-${header.version})`, ...dataset.details },
  };
};
