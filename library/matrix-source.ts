/** The forms in which a call takes a matrix, each checked and turned into a panel. */
import type { AbstractMatrix } from 'ml-matrix';
import { isTypedArray, typeOf } from '../base/arrays.ts';
import { InputError } from '../base/errors.ts';
import { atOnce, type Steps } from '../base/time-slice.ts';
import { Dense } from '../matrix/dense.ts';
import { type DensePanel, MAX_COLUMNS, type NumericArray, type Panel, type SparsePanel } from '../matrix/panel.ts';
import { RowSorter } from '../matrix/sparse/row-sorter.ts';

type Numbers = ArrayLike<number> | ArrayLike<bigint>;

/** Rows one after another. */
export interface FlatMatrix {
  data: Numbers;
  shape: readonly [rows: number, cols: number] | readonly number[];
}

/** As SciPy has it: row i has the entries from `indptr[i]` up to `indptr[i + 1]`. */
export interface CsrMatrix extends FlatMatrix {
  indices: Numbers;
  indptr: Numbers;
}

/** Rows of numbers, among which a null is missing, or an ml-matrix Matrix. */
export type Rows = readonly ArrayLike<number | null>[] | AbstractMatrix;

/** A file, folder or pattern, several of them stacked by rows, or a matrix in memory. */
export type MatrixSource = string | readonly string[] | Rows | FlatMatrix | CsrMatrix;

/** Values that are converted in well under a millisecond. */
const STEP_VALUES = 1 << 14;

/** Copies a run of values, and gives the position of the first that is no number, or −1. An absent one is missing. */
function copyNumbers(from: ArrayLike<unknown>, start: number, to: Float64Array): number {
  for (let j = 0; j < to.length; j++) {
    const value = from[start + j] ?? Number.NaN;
    if (typeof value !== 'number' && typeof value !== 'bigint') return start + j;
    to[j] = Number(value);
  }
  return -1;
}

function* numbersOf(name: string, from: Numbers, length = from.length): Steps<Float64Array> {
  const values = new Float64Array(length);
  for (let start = 0; start < length; start += STEP_VALUES) {
    const wrong = copyNumbers(from, start, values.subarray(start, start + STEP_VALUES));
    if (wrong >= 0) throw new InputError(`${name}[${wrong}] is a ${typeof from[wrong]}, not a number.`);
    yield;
  }
  return values;
}

function isRows(source: unknown): source is Rows {
  return Array.isArray(source) || typeof (source as AbstractMatrix)?.getRow === 'function';
}

function* denseOfRows(source: Rows): Steps<Dense> {
  const [rows, cols] = 'getRow' in source ? [source.rows, source.columns] : [source.length, source[0]?.length];
  if (rows > 0 && cols === undefined) {
    const isRecord = typeof (source as unknown[])[0] === 'object';
    const remedy = isRecord
      ? 'Turn objects into rows, as in data.map(({ x, y }) => [x, y])'
      : 'Give a single row as [[1, 2, 3]]';
    throw new InputError(`Each row must be an array of numbers. ${remedy}.`);
  }
  const matrix = new Dense(rows, cols ?? 0);
  const stepRows = Math.ceil(STEP_VALUES / (cols || 1));
  for (let i = 0; i < rows; i++) {
    const row = 'getRow' in source ? source.getRow(i) : source[i];
    if (row?.length !== cols)
      throw new InputError(`Row ${i} has ${row?.length ?? 'no'} values, and row 0 has ${cols}.`);
    const wrong = copyNumbers(row, 0, matrix.row(i));
    if (wrong >= 0) throw new InputError(`Row ${i}, column ${wrong} is a ${typeof row[wrong]}, not a number.`);
    if (i % stepRows === 0) yield;
  }
  return matrix;
}

/** A small operand. `name` is what a message calls it. */
export function denseOf(source: Rows, name: string): Dense {
  if (isRows(source)) return atOnce(denseOfRows(source));
  throw new InputError(`${name} must be an ml-matrix Matrix, or an array of rows.`);
}

function shapeOf({ shape }: FlatMatrix): [rows: number, cols: number] {
  const isSide = (side: number): boolean => Number.isSafeInteger(side) && side >= 0;
  if (shape?.length === 2 && isSide(shape[0]) && isSide(shape[1]) && shape[1] <= MAX_COLUMNS)
    return [shape[0], shape[1]];
  throw new InputError(`shape must be the numbers of rows and columns, as in [1000, 20], and it is ${shape}.`);
}

/** The array itself, if the kernels read its type. */
function asStored(data: Numbers): NumericArray | undefined {
  if (!isTypedArray(data) || typeOf(data).startsWith('Big')) return undefined;
  return typeOf(data) === 'Uint8ClampedArray'
    ? new Uint8Array(data.buffer, data.byteOffset, data.length)
    : (data as NumericArray);
}

function* panelOfFlat(source: FlatMatrix): Steps<DensePanel> {
  const [{ data }, [rows, cols]] = [source, shapeOf(source)];
  if (data.length !== rows * cols) {
    throw new InputError(`data has ${data.length} values, and a ${rows} × ${cols} matrix has ${rows * cols}.`);
  }
  return { rows, cols, values: asStored(data) ?? (yield* numbersOf('data', data)) };
}

function copyIndices(from: Numbers, [start, end]: number[], to: Int32Array, cols: number): void {
  for (let e = start; e < end; e++) {
    to[e] = Number(from[e]);
    if (to[e] === Number(from[e] ?? Number.NaN) && to[e] >= 0 && to[e] < cols) continue;
    throw new InputError(`indices[${e}] is ${from[e]}, and the columns go from 0 to ${cols - 1}.`);
  }
}

/** Always a copy, since the kernels trust its indices. Entries that share a place are summed, as SciPy sums them. */
function* panelOfCsr(source: CsrMatrix): Steps<SparsePanel> {
  const [{ data, indptr }, [rows, cols]] = [source, shapeOf(source)];
  if (indptr?.length !== rows + 1) {
    throw new InputError(
      `indptr has ${indptr?.length ?? 'no'} values, and a CSR matrix of ${rows} rows has ${rows + 1}.`,
    );
  }
  if (source.indices?.length !== data.length) {
    throw new InputError(`indices has ${source.indices?.length ?? 'no'} values, and data has ${data.length}.`);
  }
  if (data.length > MAX_COLUMNS) throw new InputError('A CSR matrix in memory has under 2^31 entries. Give a file.');
  if (Number(indptr[0]) !== 0 || Number(indptr[rows]) !== data.length) {
    throw new InputError(`indptr must run from 0 to ${data.length}, and runs from ${indptr[0]} to ${indptr[rows]}.`);
  }
  const values = yield* numbersOf('data', data);
  const [offsets, indices, sorter] = [new Int32Array(rows + 1), new Int32Array(data.length), new RowSorter()];
  for (let i = 0; i < rows; i++) {
    const [start, end] = [Number(indptr[i]), Number(indptr[i + 1])];
    if (!Number.isInteger(end) || end < start || end > data.length) {
      throw new InputError(`indptr[${i + 1}] is ${indptr[i + 1]}. It must be from ${start} to ${data.length}.`);
    }
    copyIndices(source.indices, [start, end], indices, cols);
    offsets[i + 1] = sorter.tidy(indices, values, start, end, offsets[i]);
    if (i % 16 === 0) yield;
  }
  return {
    rows,
    cols,
    offsets,
    indices: indices.subarray(0, offsets[rows]),
    values: values.subarray(0, offsets[rows]),
  };
}

/** The paths that a source names, or its values. */
export function* readSource(source: MatrixSource): Steps<string[] | Panel> {
  if (typeof source === 'string') return [source];
  if (Array.isArray(source) && typeof source[0] === 'string') return source;
  if (isRows(source)) {
    const { rows, cols, values } = yield* denseOfRows(source);
    return { rows, cols, values };
  }
  const flat = source as Partial<CsrMatrix> | undefined;
  if (typeof flat?.data === 'object' && typeof flat.data?.length === 'number') {
    return yield* flat.indptr || flat.indices ? panelOfCsr(flat as CsrMatrix) : panelOfFlat(flat as FlatMatrix);
  }
  throw new InputError(
    'The input must be a path, an array of paths, an array of rows, an ml-matrix Matrix, or { data, shape }.',
  );
}
