/** Cell Ranger's folder: a Matrix Market file of features × cells, with a list of each. */
import { InputError } from '../base/errors.ts';
import { type ListLayout, readList } from './companions.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import type { InputSource } from './input-source.ts';
import { readMatrixMarket } from './matrix-market.ts';
import { noticesOnCells, withNames } from './tree/names.ts';

/** Named as in its HDF5 file. */
const LISTS: ListLayout[] = [
  { key: 'features', separator: '\t', headings: ['id', 'name', 'feature_type'], least: 1 },
  { key: 'barcodes', separator: '\t', headings: ['barcodes'], least: 1 },
];

export async function readCellRanger(source: InputSource, context: ReadContext): Promise<Dataset> {
  const lists = LISTS.map((layout) => readList(source, layout));
  const matrix = await readMatrixMarket(source, context);
  const shape = [await context.comm.allreduce(matrix.block.rows), matrix.block.cols];
  const tables = lists.map((list, axis) => {
    const [index, ...others] = list?.columns ?? [];
    if (!list || list.length === shape[axis]) return { index, others };
    matrix.block.close();
    const fault = `${list.name} lists ${list.length} ${LISTS[axis].key}, but the matrix beside it is ${shape.join(' × ')}`;
    throw new InputError(`${fault}. Use the files of one run, or name the .mtx file to read it alone.`);
  });
  const notices = [...matrix.notices, ...noticesOnCells(source.name, context.options)];
  return withNames({ ...matrix, format: 'cellranger', notices }, shape, tables, context.comm);
}
