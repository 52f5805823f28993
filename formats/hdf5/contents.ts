/** What an HDF5 file holds that could be the matrix. */
import type { Dataset as Hdf5Dataset } from 'h5wasm';
import { isReal } from '../binary/elements.ts';
import type { Variable } from '../fields/variable.ts';
import type { Contents } from '../tree/read.ts';
import { Hdf5Array } from './array.ts';
import { dtypeOf, type Hdf5File, isNumeric } from './file.ts';
import { h5wasm } from './library.ts';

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
  const bare = String(attribute('NAME')).startsWith(BARE_DIMENSION);
  return {
    name: path.slice(1),
    shape,
    dtype: isReal(dtype) ? dtype : '<f4',
    numeric: isNumeric(dataset.metadata) && !bare && attribute('MATLAB_class') !== 'char',
    auxiliary: attribute('CLASS') === 'DIMENSION_SCALE' || PANDAS_AXIS.test(path) || file.isAlias(path),
    netcdf,
    attribute,
    dimensions: () => file.guard(() => shape.map((_, axis) => dimension(axis))),
    values: () => array().readAll(),
    rows: (range, budget) => array().rows(range, budget),
    box: (ranges, budget) => array().box(ranges, budget),
  };
}

export function listContents(file: Hdf5File): Pick<Contents, 'groups' | 'variables' | 'links'> {
  const paths = file.root.paths().filter((path) => !SEARCH_INDEX.test(path));
  const objects = paths.map((path) => file.find(path));
  const groups = paths.filter((_, index) => objects[index] instanceof h5wasm.Group);
  const datasets = objects.filter((object) => object instanceof h5wasm.Dataset);
  const netcdf = [file.root, ...datasets].some(({ attrs }) => '_NCProperties' in attrs || '_Netcdf4Dimid' in attrs);
  const variables = datasets.map((dataset) => variableOf(file, dataset, netcdf));
  const links = new Map<string, string>();
  for (const [index, object] of objects.entries()) {
    if (object instanceof h5wasm.ExternalLink) links.set(paths[index], object.filename);
  }
  return { variables, groups, links };
}
