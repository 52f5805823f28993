/** NumPy's .npy files, alone or as members of an archive. */

import { InputError } from '../base/errors.ts';
import type { ByteSource } from '../base/storage.ts';
import { transposeInto } from '../matrix/copy.ts';
import { product } from '../matrix/dense.ts';
import type { RowBlock } from '../matrix/panel.ts';
import type { Range } from '../matrix/partition.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import { StripStore } from '../matrix/stores/strip-store.ts';
import { pickDense } from '../matrix/views.ts';
import { Workspace } from '../matrix/workspace.ts';
import { unnamedAxes } from './axes.ts';
import { describeShape, type StoredArray, type StoredRows, storedArray } from './binary/array.ts';
import { borrow, requireBytes } from './binary/bytes.ts';
import { type Element, ElementReader, elementOf, isReal } from './binary/elements.ts';
import { offsetsOf, stridesOf } from './binary/strided.ts';
import { closingWithDataset } from './closing.ts';
import type { Dataset, ReadContext, Reader } from './dataset.ts';
import { type NpyHeader, readNpyHeader } from './npy-header.ts';
import { ArraySelection } from './selection/array.ts';

/** The bytes of a .npy file, which may have to be unpacked before they can be read. */
export interface NpyBytes {
  name: string;
  size: number;
  /** Gives access to bytes [start, end). Byte `start` is at `position` in the source. */
  open(start: number, end: number): Promise<{ source: ByteSource; position: number }>;
}

const TILE_VALUES = 1 << 18;
const TILE_COLUMNS = 32;

const NOT_REAL: Record<string, string> = {
  c: 'complex numbers. Save their real part or their magnitude',
  O: 'pickled Python objects. Save array.astype(float), or a sparse matrix with scipy.sparse.save_npz',
  U: 'text. Save array.astype(float)',
  S: 'text. Save array.astype(float)',
  '(': 'records with named fields. Save numpy.lib.recfunctions.structured_to_unstructured(array)',
};

/** The element of an array of real numbers that is all there. */
export function checkArray(file: Pick<NpyBytes, 'name' | 'size'>, { dtype, shape, dataPosition }: NpyHeader): Element {
  if (!isReal(dtype)) {
    const content = NOT_REAL[dtype[1]] ?? `values of type ${dtype}, not real numbers. Save array.astype(float)`;
    throw new InputError(`${file.name} holds ${content}.`);
  }
  const element = elementOf(dtype);
  requireBytes(file, dataPosition + product(shape) * element.size);
  return element;
}

/** Gathers rows from a file that stores whole columns, each `stride` bytes long. */
function gatherRows(source: ByteSource, layout: Required<StoredRows>, budget: MemoryBudget): RowBlock {
  const { element, position, rows, cols, stride } = layout;
  const store = new StripStore(budget, element.type, rows, cols);
  const [reader, workspace] = [new ElementReader(element), new Workspace()];
  const tileCols = Math.min(cols, Math.max(TILE_COLUMNS, Math.floor(TILE_VALUES / rows)));
  const tileRows = Math.ceil(TILE_VALUES / tileCols);
  for (let row = 0; row < rows; row += tileRows) {
    for (let col = 0; col < cols; col += tileCols) {
      const [height, width] = [Math.min(tileRows, rows - row), Math.min(tileCols, cols - col)];
      const columns = reader.readRuns(source, position + col * stride + row * element.size, width, height, stride);
      const values = workspace.array(element.type, height * width);
      transposeInto({ rows: width, cols: height, values: columns }, values, width);
      store.write(row, col, { rows: height, cols: width, values });
    }
  }
  return store.finish();
}

/** For each entry of an array in C order, its position in Fortran order. */
function fortranPositions(shape: number[]): Int32Array {
  return offsetsOf(shape, stridesOf(shape, [...shape.keys()].reverse()));
}

/** The array, of which only a run of the first axis can be read. */
async function openRun(
  file: NpyBytes,
  header: NpyHeader,
  element: Element,
  run: Range,
): Promise<{ array: StoredArray; source: ByteSource }> {
  const { shape, fortranOrder, dataPosition } = header;
  const cols = product(shape.slice(1));
  const inRows = !fortranOrder || cols === 1;
  const step = (inRows ? cols : 1) * element.size;
  const opened = await file.open(dataPosition + run.start * step, inRows ? dataPosition + run.end * step : file.size);
  const [source, position] = [borrow(opened.source, file.name), opened.position - run.start * step];
  if (inRows) return { array: storedArray(source, { element, position, shape }), source: opened.source };
  const rows = ({ start, end }: Range, budget: MemoryBudget): RowBlock => {
    const layout = { element, position: position + start * step, rows: end - start, cols, stride: shape[0] * step };
    const block = gatherRows(source, layout, budget);
    return shape.length > 2 ? pickDense(block, fortranPositions(shape.slice(1))) : block;
  };
  return { array: { shape, rows }, source: opened.source };
}

export async function readArray(file: NpyBytes, header: NpyHeader, context: ReadContext): Promise<Dataset> {
  const element = checkArray(file, header);
  const selection = new ArraySelection(file.name, { axes: unnamedAxes(header.shape), auxiliary: [] }, context);
  const { array, source } = await openRun(file, header, element, selection.bounds);
  const { name, size, bigEndian } = element;
  const details = {
    array: describeShape(header.shape),
    type: bigEndian ? `${name}, big-endian` : name,
    order: header.fortranOrder ? 'Fortran' : 'C',
  };
  // The source may be a scratch file.
  const dataset = await closingWithDataset(
    () => source.close(),
    () => ({ ...selection.read(array), format: 'npy', details }),
  );
  const surplus = file.size - header.dataPosition - product(header.shape) * size;
  if (surplus > 0) dataset.notices.push(`${file.name} has ${surplus} bytes after its array, which are not read.`);
  return dataset;
}

export const readNpy: Reader = async (source, context) => {
  const file: NpyBytes = { name: source.name, size: source.size, open: async (position) => ({ source, position }) };
  return readArray(file, readNpyHeader(source), context);
};
