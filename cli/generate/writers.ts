/** Workloads as files. A writer yields the number of rows done, so that its caller can show progress or stop. */

import { appender, bytesOf } from '../../base/storage.ts';
import { npyHeader } from '../../formats/npy-header.ts';
import { csrWriter } from '../../formats/npz/csr-writer.ts';
import type { Write } from '../../formats/npz/zip-writer.ts';
import { Dense } from '../../matrix/dense.ts';
import type { Dtype } from './options.ts';
import type { DenseRows, SparseRow, SparseRows } from './workload.ts';

export type Writer<Rows> = (matrix: Rows, write: Write, dtype: Dtype) => Generator<number>;

const BATCH_ENTRIES = 1 << 18;

/** The rows in order. A panel is valid until the next. */
export function* panelsOf(matrix: DenseRows): Generator<Dense> {
  const buffer = new Dense(Math.ceil(BATCH_ENTRIES / matrix.cols), matrix.cols);
  for (let first = 0; first < matrix.rows; first += buffer.rows) {
    const panel = buffer.slice(0, Math.min(buffer.rows, matrix.rows - first));
    matrix.fill(panel, first);
    yield panel;
  }
}

export function* writeDense(
  matrix: DenseRows,
  write: Write,
  header: Uint8Array | string,
  encode: (panel: Dense) => Uint8Array | string,
): Generator<number> {
  const append = appender(write);
  append(header);
  let done = 0;
  for (const panel of panelsOf(matrix)) {
    append(encode(panel));
    done += panel.rows;
    yield done;
  }
}

export const npy: Writer<DenseRows> = (matrix, write, dtype) => {
  const narrow = dtype === 'float32';
  const header = npyHeader(narrow ? '<f4' : '<f8', [matrix.rows, matrix.cols]);
  return writeDense(matrix, write, header, ({ values }) => bytesOf(narrow ? new Float32Array(values) : values));
};

export const csv: Writer<DenseRows> = (matrix, write) =>
  writeDense(matrix, write, `${Array.from({ length: matrix.cols }, (_, j) => `x${j}`).join()}\n`, (panel) =>
    Array.from({ length: panel.rows }, (_, i) => `${panel.row(i).join()}\n`).join(''),
  );

function* batches(matrix: SparseRows): Generator<{ first: number; rows: SparseRow[] }> {
  const step = Math.ceil(BATCH_ENTRIES / (16 + matrix.entries / matrix.rows));
  for (let first = 0; first < matrix.rows; first += step) {
    yield { first, rows: Array.from({ length: Math.min(step, matrix.rows - first) }, (_, i) => matrix.row(first + i)) };
  }
}

/** A text format. Rows and columns are numbered from 1. */
function sparseText(header: (matrix: SparseRows) => string, lines: (i: number, row: SparseRow) => string) {
  return function* (matrix: SparseRows, write: Write): Generator<number> {
    const append = appender(write);
    append(header(matrix));
    for (const { first, rows } of batches(matrix)) {
      append(rows.map((row, i) => lines(first + i + 1, row)).join(''));
      yield first + rows.length;
    }
  };
}

function joined({ indices, values }: SparseRow, entry: (j: number, value: number) => string): string {
  let text = '';
  for (let at = 0; at < indices.length; at++) text += entry(indices[at] + 1, values[at]);
  return text;
}

export const matrixMarket: Writer<SparseRows> = sparseText(
  ({ rows, cols, entries }) => `%%MatrixMarket matrix coordinate real general\n${rows} ${cols} ${entries}\n`,
  (i, row) => joined(row, (j, value) => `${i} ${j} ${value}\n`),
);

export const libsvm: Writer<SparseRows> = sparseText(
  () => '',
  (_, row) => `0${joined(row, (j, value) => ` ${j}:${value}`)}\n`,
);

/** A user, an item and a value of this name in each line. */
export function triplesCsv(name: string): Writer<SparseRows> {
  return sparseText(
    () => `user,item,${name}\n`,
    (i, row) => joined(row, (j, value) => `${i},${j},${value}\n`),
  );
}

export const npz: Writer<SparseRows> = function* (matrix, write) {
  const { indptr, indices, data, finish } = csrWriter(write, matrix, '<i8');
  const int64 = (numbers: number[]): Uint8Array => bytesOf(BigInt64Array.from(numbers, BigInt));
  let entries = 0;
  indptr(int64([0]));
  for (const { first, rows } of batches(matrix)) {
    indptr(int64(rows.map((row) => (entries += row.indices.length))));
    indices(Buffer.concat(rows.map((row) => bytesOf(row.indices))));
    data(Buffer.concat(rows.map((row) => bytesOf(row.values))));
    yield first + rows.length;
  }
  finish();
};
