/** What an HDF5 file holds that could be the matrix. */
import type { Group, Dataset as Hdf5Dataset } from 'h5wasm';
import type { Candidate } from '../binary/choose.ts';
import { isReal } from '../binary/elements.ts';
import type { SparseArrays, Vector } from '../binary/sparse.ts';
import { markAuxiliary } from '../fields/read-variable.ts';
import type { Variable } from '../fields/variable.ts';
import { Hdf5Array } from './array.ts';
import { dtypeOf, type Hdf5File } from './file.ts';
import { h5wasm } from './library.ts';

/** A sparse matrix as AnnData and Cell Ranger store it: a group with SciPy's three arrays. */
export interface SparseGroup extends Candidate {
  cellsAsColumns: boolean;
  arrays(): SparseArrays;
}

interface Contents {
  variables: Variable[];
  groups: SparseGroup[];
  /** Names that lead to another file, and that file. */
  links: Map<string, string>;
}

/** How NetCDF-4 marks a dimension that has no coordinates. */
const BARE_DIMENSION = 'This is a netCDF dimension but not';
/** Where PyTables keeps its search indexes. */
const SEARCH_INDEX = /\/_i_/;
const PANDAS_AXIS = /\/(axis[01]|block\d+_items)(_(level|label)\d+)?$/;

function variableOf(file: Hdf5File, dataset: Hdf5Dataset, netcdf: boolean): Variable {
  const { path } = dataset;
  const [shape, dtype] = [dataset.shape ?? [], dtypeOf(dataset.metadata)];
  const attribute = file.attributesOf(dataset);
  const array = (): Hdf5Array => new Hdf5Array(file, dataset);
  const dimension = (axis: number): string | undefined =>
    dataset.get_attached_scales(axis)[0]?.slice(1) ?? dataset.get_dimension_labels()[axis] ?? undefined;
  return {
    name: path.slice(1),
    shape,
    dtype,
    numeric: isReal(dtype) && !String(attribute('NAME')).startsWith(BARE_DIMENSION),
    auxiliary: attribute('CLASS') === 'DIMENSION_SCALE' || PANDAS_AXIS.test(path) || file.isAlias(path),
    netcdf,
    attribute,
    dimensions: () => file.guard(() => shape.map((_, axis) => dimension(axis))),
    values: () => array().readAll(),
    rows: (range, budget) => array().rows(range, budget),
  };
}

function numericVector(group: Group, key: string): Hdf5Dataset | undefined {
  const member = group.get(key);
  const flat = member instanceof h5wasm.Dataset && member.shape?.length === 1;
  return flat && isReal(dtypeOf(member.metadata)) ? member : undefined;
}

function vectorOf(array: Hdf5Array): Vector {
  return {
    length: array.shape[0],
    open: async () => ({ read: (start, count) => array.read([start], [count]), close: () => {} }),
  };
}

/** AnnData states the layout and the shape in attributes. Cell Ranger has a dataset for the shape, and is always CSC. */
function declaredLayout(file: Hdf5File, group: Group): { layout: string; shape: number[] } | undefined {
  const lengths = group.get('barcodes') && numericVector(group, 'shape');
  if (lengths) return { layout: 'csc', shape: [...new Hdf5Array(file, lengths).readAll()] };
  const attribute = file.attributesOf(group);
  const layout = String(attribute('encoding-type') ?? attribute('h5sparse_format')).slice(0, 3);
  const shape = attribute('shape') ?? attribute('h5sparse_shape');
  return typeof shape === 'object' ? { layout, shape: shape.values } : undefined;
}

function sparseGroupOf(file: Hdf5File, group: Group): SparseGroup[] {
  const members = ['indptr', 'indices', 'data'].flatMap((key) => numericVector(group, key) ?? []);
  const { layout, shape = [] } = (members.length === 3 && declaredLayout(file, group)) || {};
  if (layout !== 'csr' && layout !== 'csc') return [];
  const name = group.path.slice(1);
  const arrays = (): SparseArrays => {
    const [outer, inner, values] = members.map((member) => vectorOf(new Hdf5Array(file, member)));
    return { name: `${name} in ${file.source.name}`, layout, rows: shape[0], cols: shape[1], outer, inner, values };
  };
  return [{ name, shape, numeric: true, cellsAsColumns: group.get('barcodes') !== null, arrays }];
}

export function listContents(file: Hdf5File): Contents {
  const paths = file.root.paths().filter((path) => !SEARCH_INDEX.test(path));
  const objects = paths.map((path) => file.find(path));
  const groups = objects.flatMap((object) => (object instanceof h5wasm.Group ? sparseGroupOf(file, object) : []));
  const datasets = objects
    .filter((object) => object instanceof h5wasm.Dataset)
    .filter(({ path }) => !groups.some(({ name }) => path.startsWith(`/${name}/`)));
  const netcdf = [file.root, ...datasets].some(({ attrs }) => '_NCProperties' in attrs || '_Netcdf4Dimid' in attrs);
  const variables = markAuxiliary(datasets.map((dataset) => variableOf(file, dataset, netcdf)));

  const annData = paths.includes('obs') && paths.includes('var');
  for (const candidate of [...groups, ...variables]) candidate.main = annData && candidate.name === 'X';
  const links = new Map<string, string>();
  for (const [index, object] of objects.entries()) {
    if (object instanceof h5wasm.ExternalLink) links.set(paths[index], object.filename);
  }
  return { variables, groups, links };
}
