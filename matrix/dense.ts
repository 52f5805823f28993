import { addon, kernels } from '../kernels/index.ts';
import type { View } from '../kernels/view.ts';

/** Zeros that start on a cache line, where the array is long enough for that to matter. */
export function alignedZeros(length: number): Float64Array {
  if (length < 256 || !addon) return new Float64Array(length);
  const padded = new Float64Array(length + 7);
  const start = addon.adviseHugePages(padded) / 8;
  return padded.subarray(start, start + length);
}

/** Rows that are mirrored together: by a kernel, apart from their corner on the diagonal. */
const MIRRORED_ROWS = 16;

const constants = [new Float64Array(0), new Float64Array(0)];

/** A shared, read-only vector of zeros or of ones. */
export function constant(value: 0 | 1, length: number): Float64Array {
  if (constants[value].length < length) constants[value] = new Float64Array(length).fill(value);
  return constants[value].subarray(0, length);
}

/** A float64 matrix on one rank, in row order. A set of vectors is always the rows of a matrix. */
export class Dense implements View {
  constructor(
    readonly rows: number,
    readonly cols: number,
    readonly values: Float64Array = alignedZeros(rows * cols),
    readonly stride: number = cols,
  ) {}

  /** Restores a matrix that has crossed the wire as plain data. */
  static of({ rows, cols, values, stride }: View): Dense {
    return new Dense(rows, cols, values, stride);
  }

  static from(rows: ArrayLike<number>[]): Dense {
    const result = new Dense(rows.length, rows[0]?.length ?? 0);
    for (const [i, row] of rows.entries()) result.row(i).set(row);
    return result;
  }

  static build(rows: number, cols: number, entry: (i: number, j: number) => number): Dense {
    const result = new Dense(rows, cols);
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < cols; j++) result.values[i * cols + j] = entry(i, j);
    }
    return result;
  }

  static identity(rows: number, cols: number = rows): Dense {
    return Dense.build(rows, cols, (i, j) => (i === j ? 1 : 0));
  }

  /** A vector as a matrix of one row, sharing its memory. */
  static ofRow(values: Float64Array): Dense {
    return new Dense(1, values.length, values);
  }

  /** Zeros whose rows are an odd number of cache lines apart, so that a column spreads over the whole cache. */
  static padded(rows: number, cols: number): Dense {
    const stride = 8 * (Math.ceil(cols / 8) | 1);
    return new Dense(rows, cols, alignedZeros(rows * stride), stride);
  }

  static ofColumn(values: Float64Array): Dense {
    return new Dense(values.length, 1, values);
  }

  get(i: number, j: number): number {
    return this.values[i * this.stride + j];
  }

  set(i: number, j: number, value: number): void {
    this.values[i * this.stride + j] = value;
  }

  /** Row i, sharing this matrix's memory. */
  row(i: number): Float64Array {
    return this.values.subarray(i * this.stride, i * this.stride + this.cols);
  }

  /** Rows [top, bottom) and columns [left, right), sharing this matrix's memory. */
  slice(top: number, bottom: number, left = 0, right: number = this.cols): Dense {
    const start = top * this.stride + left;
    const end = bottom > top ? (bottom - 1) * this.stride + right : start;
    return new Dense(bottom - top, right - left, this.values.subarray(start, end), this.stride);
  }

  columns(left: number, right: number): Dense {
    return this.slice(0, this.rows, left, right);
  }

  assign(source: Dense): this {
    const packed = this.stride === this.cols && source.stride === source.cols;
    if (packed) this.values.set(source.values.subarray(0, source.rows * source.cols));
    else kernels.standardize(this, source, constant(0, this.cols), constant(1, this.cols));
    return this;
  }

  /** A copy with no gaps between its rows. */
  copy(): Dense {
    return new Dense(this.rows, this.cols).assign(this);
  }

  fill(value: number): this {
    if (this.stride === this.cols) this.values.fill(value, 0, this.rows * this.cols);
    else for (let i = 0; i < this.rows; i++) this.row(i).fill(value);
    return this;
  }

  transposed(into: Dense = new Dense(this.cols, this.rows)): Dense {
    kernels.transpose(into, this);
    return into;
  }

  /** this·B. */
  times(b: Dense, into: Dense = new Dense(this.rows, b.cols)): Dense {
    kernels.multiply(into, this, b, 1, false);
    return into;
  }

  /** this·Bᵀ: the dot product of each row with each row of B. */
  dots(b: Dense): Dense {
    const result = new Dense(this.rows, b.rows);
    kernels.dots(result, this, b);
    return result;
  }

  /** Adds α·A·B in place. */
  addProduct(a: Dense, b: Dense, alpha = 1): this {
    kernels.multiply(this, a, b, alpha, true);
    return this;
  }

  /** Multiplies row i by `factor(i)` in place. */
  scaleRows(factor: (i: number) => number): this {
    const factors = new Float64Array(this.rows);
    for (let i = 0; i < this.rows; i++) factors[i] = factor(i);
    kernels.scaleRows(this, factors);
    return this;
  }

  /** Multiplies column j by `factors[j]` in place. */
  scaleColumns(factors: Float64Array): this {
    kernels.standardize(this, this, constant(0, this.cols), factors);
    return this;
  }

  pickRows(indices: readonly number[]): Dense {
    const result = new Dense(indices.length, this.cols);
    for (const [i, index] of indices.entries()) result.row(i).set(this.row(index));
    return result;
  }

  /** Copies the part above the diagonal to the part below it. */
  mirror(): this {
    const { rows, values, stride } = this;
    for (let top = 0; top < rows; top += MIRRORED_ROWS) {
      const bottom = Math.min(top + MIRRORED_ROWS, rows);
      if (top > 0) this.slice(0, top, top, bottom).transposed(this.slice(top, bottom, 0, top));
      for (let i = top + 1; i < bottom; i++) {
        for (let j = top; j < i; j++) values[i * stride + j] = values[j * stride + i];
      }
    }
    return this;
  }

  columnSums(): Float64Array {
    return Dense.ofRow(constant(1, this.rows)).times(this).values;
  }

  /** The squared length of each row. */
  rowSquares(): Float64Array {
    return this.rowProducts(this);
  }

  /** The squared Frobenius norm. */
  squares(): number {
    return this.inner(this);
  }

  /** The sum of the products of matching entries. */
  inner(b: Dense): number {
    return sum(this.rowProducts(b));
  }

  to2DArray(): number[][] {
    return Array.from({ length: this.rows }, (_, i) => Array.from(this.row(i)));
  }

  private rowProducts(b: Dense): Float64Array {
    const products = new Float64Array(this.rows);
    kernels.rowDots(products, this, b);
    return products;
  }
}

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function product(values: number[]): number {
  return values.reduce((total, value) => total * value, 1);
}
