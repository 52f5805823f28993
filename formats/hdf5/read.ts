/** HDF5 files, and NetCDF-4, which is HDF5 with dimension scales. */
import { chooseArray } from '../binary/choose.ts';
import { readSparse } from '../binary/sparse.ts';
import type { Dataset, ReadContext, Reader } from '../dataset.ts';
import { readVariable } from '../fields/read-variable.ts';
import type { Variable } from '../fields/variable.ts';
import { readFrame } from '../pandas/read.ts';
import { listContents, type SparseGroup } from './contents.ts';
import { Hdf5File } from './file.ts';
import { loadLibrary } from './library.ts';
import { withNames } from './names.ts';

async function readGroup(group: SparseGroup, context: ReadContext): Promise<Dataset> {
  const matrix = group.arrays();
  const turned = group.cellsAsColumns && !context.options.transpose;
  return {
    block: await readSparse(matrix, context),
    format: 'hdf5',
    notices: turned ? [`${group.name} has a column for each cell. Add --transpose to take cells as the rows.`] : [],
    variable: { name: group.name },
    details: { dataset: group.name, layout: matrix.layout.toUpperCase() },
  };
}

function readDense(file: string, variable: Variable, variables: Variable[], context: ReadContext): Dataset {
  const dataset = readVariable(file, variable, variables, context);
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
    const { variables, groups, links } = file.guard(() => listContents(file));
    const frame = await readFrame(file, [...groups, ...variables], context);
    if (frame) return frame;
    const { chosen, notices } = chooseArray(source.name, [...groups, ...variables], context.options.dataset, links);
    const sparse = 'arrays' in chosen;
    const dataset = sparse ? await readGroup(chosen, context) : readDense(source.name, chosen, variables, context);
    const dimensions = sparse ? [] : chosen.dimensions();
    const named = await withNames(dataset, file, chosen, dimensions, context.comm);
    return { ...named, notices: [...notices, ...dataset.notices] };
  } finally {
    file.close();
  }
};
