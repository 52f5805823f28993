/** The layouts in which kernels take a matrix. */

/** A float64 matrix whose entry (i, j) is `values[i * stride + j]`. */
export interface View {
  readonly rows: number;
  readonly cols: number;
  readonly stride: number;
  readonly values: Float64Array;
}

export function zeros(rows: number, cols: number): View {
  return { rows, cols, stride: cols, values: new Float64Array(rows * cols) };
}

/** Subtracts `offset` from each row of a packed Y, and adds what is left of the row to `sums`. */
export function offsetRows({ cols, values }: View, offset: Float64Array, sums: Float64Array): void {
  for (let at = 0; at < values.length; at++) {
    values[at] -= offset[at % cols];
    sums[at % cols] += values[at];
  }
}

export type NumericArray =
  Float64Array | Float32Array | Int32Array | Uint32Array | Int16Array | Uint16Array | Int8Array | Uint8Array;

/** Rows one after another, in the type that they were stored in. NaN is a missing value. */
export interface DensePanel {
  rows: number;
  cols: number;
  values: NumericArray;
}

export const CODES_IN_BYTE = 4;

/**
 * Entries of two bits, as genotypes are. Byte (g, j) of `codes` has column j of the four rows from 4·g on, from its low
 * bits up, and code c there stands for `levels[c * cols + j]`. A change to a column is a change to its four levels.
 */
export interface CodedPanel {
  rows: number;
  cols: number;
  codes: Uint8Array;
  levels: Float64Array;
}

/**
 * Compressed sparse rows. Row i has the entries from `offsets[i]` to `offsets[i + 1]`, in strictly rising
 * order of column. `offsets[0]` need not be 0, so that a slice shares its parent's entries.
 */
export interface SparsePanel {
  rows: number;
  cols: number;
  offsets: Int32Array;
  indices: Int32Array;
  values: Float64Array;
}
