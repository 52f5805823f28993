/** HDF5 files, and NetCDF-4, which is HDF5 with dimension scales. */
import type { Dataset as Hdf5Dataset } from 'h5wasm';
import type { Dataset, ReadContext, Reader } from '../dataset.ts';
import { readVariable } from '../fields/read-variable.ts';
import type { Variable } from '../fields/variable.ts';
import { readFrame } from '../pandas/read.ts';
import { readTree } from '../tree/read.ts';
import { listContents } from './contents.ts';
import { Hdf5File } from './file.ts';
import { loadLibrary } from './library.ts';
import { treeOf } from './tree.ts';

function denseDataset(file: Hdf5File, variable: Variable, variables: Variable[], context: ReadContext): Dataset {
  const dataset = readVariable(file.source.name, variable, variables, context);
  dataset.details.type = file.elementOf(file.find(variable.name) as Hdf5Dataset).name;
  if (variable.netcdf) return { ...dataset, format: 'netcdf', details: { version: 'NetCDF-4', ...dataset.details } };
  if (variable.attribute('MATLAB_class') && !context.options.transpose) {
    dataset.notices.push(`MATLAB stores ${variable.name} transposed. Add --transpose to read it as MATLAB shows it.`);
  }
  return { ...dataset, format: 'hdf5' };
}

export const readHdf5: Reader = async (source, context) => {
  await loadLibrary();
  const file = new Hdf5File(source);
  try {
    const contents = { ...file.guard(() => listContents(file)), format: 'hdf5', tree: treeOf(file) };
    const frame = await readFrame(file, contents.variables, context);
    if (frame) return frame;
    return await readTree({ ...contents, readDense: (...read) => denseDataset(file, ...read, context) }, context);
  } finally {
    file.close();
  }
};
