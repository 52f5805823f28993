/** HDF5 files, and NetCDF-4, which is HDF5 with dimension scales. */
import { Group, Dataset as Hdf5Dataset, type Metadata } from 'h5wasm';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { type Candidate, chooseArray } from '../binary/choose.ts';
import { isReal } from '../binary/elements.ts';
import { readSparse, type SparseArrays, type Vector } from '../binary/sparse.ts';
import type { Dataset, ReadContext, Reader } from '../dataset.ts';
import { Hdf5File } from './hdf5-file.ts';
import { Hdf5Array } from './hdf5-rows.ts';
import { type Attribute, markAuxiliary, readVariable, type Variable } from './variable.ts';

const CLASSES = { integer: 0, float: 1, string: 3, enumeration: 8 };
/** How NetCDF-4 marks a dimension that has no coordinates. */
const BARE_DIMENSION = 'This is a netCDF dimension but not';

/** Booleans are stored as an enumeration. */
function dtypeOf({ type, size, signed, littleEndian }: Metadata): string {
  const integer = type === CLASSES.integer || type === CLASSES.enumeration;
  const kind = type === CLASSES.float ? 'f' : integer ? (signed || type === CLASSES.enumeration ? 'i' : 'u') : 'V';
  return `${littleEndian ? '<' : '>'}${kind}${size}`;
}

function attributesOf(file: Hdf5File, object: Hdf5Dataset | Group): (name: string) => Attribute | undefined {
  const attributes = file.guard(() => object.attrs);
  const read = (name: string): Attribute | undefined => {
    const attribute = attributes[name];
    const { type, size } = attribute.metadata;
    const readable =
      type === CLASSES.string || type === CLASSES.integer || (type === CLASSES.float && size >= 4 && size <= 8);
    const values = readable ? [attribute.json_value ?? []].flat() : [];
    return type === CLASSES.string
      ? values.join(' ')
      : { values: values.map(Number), integer: type === CLASSES.integer };
  };
  return (name) => (Object.hasOwn(attributes, name) ? file.guard(() => read(name)) : undefined);
}

function variableOf(file: Hdf5File, dataset: Hdf5Dataset, netcdf: boolean, budget: MemoryBudget): Variable {
  const [shape, dtype] = [dataset.shape ?? [], dtypeOf(dataset.metadata)];
  const attribute = attributesOf(file, dataset);
  const array = (): Hdf5Array => new Hdf5Array(file, dataset, dtype).check();
  const dimension = (axis: number): string | undefined =>
    dataset.get_attached_scales(axis)[0]?.slice(1) ?? dataset.get_dimension_labels()[axis] ?? undefined;
  return {
    name: dataset.path.slice(1),
    shape,
    dtype,
    numeric: isReal(dtype) && !String(attribute('NAME')).startsWith(BARE_DIMENSION),
    auxiliary: attribute('CLASS') === 'DIMENSION_SCALE',
    netcdf,
    attribute,
    dimensions: () => file.guard(() => shape.map((_, axis) => dimension(axis))),
    values: () =>
      array().read(
        shape.map(() => 0),
        shape,
      ),
    rows: (range) => array().rows(range, budget),
  };
}

/** A sparse matrix as AnnData stores it: a group with SciPy's three arrays. */
interface SparseGroup extends Candidate {
  arrays(): SparseArrays;
}

function sparseGroupOf(file: Hdf5File, group: Group): SparseGroup[] {
  const attribute = attributesOf(file, group);
  const layout = /^(csr|csc)/.exec(String(attribute('encoding-type') ?? attribute('h5sparse_format')))?.[1];
  const shape = attribute('shape') ?? attribute('h5sparse_shape');
  if ((layout !== 'csr' && layout !== 'csc') || typeof shape !== 'object') return [];
  const members = ['indptr', 'indices', 'data'].map((key) => group.get(key));
  const vectors = members.flatMap((member): (() => Vector)[] => {
    if (!(member instanceof Hdf5Dataset) || member.shape?.length !== 1 || !isReal(dtypeOf(member.metadata))) return [];
    return [() => vectorOf(new Hdf5Array(file, member, dtypeOf(member.metadata)).check())];
  });
  const name = group.path.slice(1);
  const arrays = (): SparseArrays => {
    const [[rows, cols], [outer, inner, values]] = [shape.values, vectors.map((make) => make())];
    return { name: `${name} in ${file.source.name}`, layout, rows, cols, outer, inner, values };
  };
  return vectors.length === 3 ? [{ name, shape: shape.values, numeric: true, arrays }] : [];
}

function vectorOf(array: Hdf5Array): Vector {
  return {
    length: array.shape[0],
    open: async () => ({ read: (start, count) => array.read([start], [count]), close: () => {} }),
  };
}

function listContents(file: Hdf5File, budget: MemoryBudget): { variables: Variable[]; groups: SparseGroup[] } {
  const objects = file.root.paths().map((path) => file.root.get(`/${path}`));
  const groups = objects.flatMap((object) => (object instanceof Group ? sparseGroupOf(file, object) : []));
  const datasets = objects
    .filter((object) => object instanceof Hdf5Dataset)
    .filter(({ path }) => !groups.some(({ name }) => path.startsWith(`/${name}/`)));
  const netcdf = [file.root, ...datasets].some(({ attrs }) => '_NCProperties' in attrs || '_Netcdf4Dimid' in attrs);
  return { variables: markAuxiliary(datasets.map((dataset) => variableOf(file, dataset, netcdf, budget))), groups };
}

async function readChosen(file: Hdf5File, context: ReadContext): Promise<Dataset> {
  const { name } = file.source;
  const { variables, groups } = file.guard(() => listContents(file, context.budget));
  const { chosen, notices } = chooseArray(name, [...groups, ...variables], context.options.dataset);
  if ('arrays' in chosen) {
    const matrix = chosen.arrays();
    const details = { dataset: chosen.name, layout: matrix.layout.toUpperCase() };
    return { block: await readSparse(matrix, context), format: 'hdf5', notices, details };
  }
  if (chosen.attribute('MATLAB_class') && !context.options.transpose) {
    notices.push(`MATLAB stores ${chosen.name} transposed. Add --transpose to read it as MATLAB shows it.`);
  }
  const { block, grid, details } = readVariable(name, chosen, variables, context);
  if (!chosen.netcdf) return { block, format: 'hdf5', grid, notices, details };
  return { block, format: 'netcdf', grid, notices, details: { version: 'NetCDF-4', ...details } };
}

export const readHdf5: Reader = async (source, context) => {
  const file = new Hdf5File(source);
  return readChosen(file, context).finally(() => file.close());
};
