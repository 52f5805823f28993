import { kernels } from '../kernels/index.ts';
import { alignedZeros, constant, Dense } from './dense.ts';
import type { NumericArrayType } from './panel.ts';
import type { Range } from './partition.ts';
import { Workspace } from './workspace.ts';

export type Reals = Float32Array | Float64Array;
export type Precision = NumericArrayType<Reals>;

const CACHE_LINE = 64;
const PANEL_VALUES = 1 << 15;

/**
 * One side of a model of ratings. A user's row is [k factors, bias, 1] and an item's [k factors, 1, bias], so that
 * their dot product is the whole prediction. Unless it is `biased`, a row is the factors alone. Zeros pad a row to
 * whole cache lines.
 */
export class Factors {
  /** The columns that are in use, and those with the padding. */
  readonly width: number;
  readonly cols: number;
  /** Rows that a rank never touches take up no memory there. */
  readonly values: Reals;
  readonly biasColumn: number;
  readonly oneColumn: number;
  private readonly space = new Workspace();

  constructor(
    side: 'users' | 'items',
    readonly rows: number,
    readonly k: number,
    precision: Precision,
    readonly biased = true,
  ) {
    const perLine = CACHE_LINE / precision.BYTES_PER_ELEMENT;
    this.width = biased ? k + 2 : k;
    this.cols = perLine * Math.ceil(this.width / perLine);
    const { buffer, byteOffset } = alignedZeros((rows * this.cols * precision.BYTES_PER_ELEMENT) / 8);
    this.values = new precision(buffer, byteOffset, rows * this.cols);
    [this.biasColumn, this.oneColumn] = side === 'users' ? [k, k + 1] : [k + 1, k];
  }

  /** Row i without its padding, sharing its memory. */
  row(i: number): Reals {
    return this.values.subarray(i * this.cols, i * this.cols + this.width);
  }

  /** The values of some rows, sharing their memory. */
  block({ start, end }: Range): Reals {
    return this.values.subarray(start * this.cols, end * this.cols);
  }

  /** Copies of some rows in float64, a few at a time, each with the index of its first row. */
  *panels({ start, end }: Range): Generator<[Dense, number]> {
    const { cols } = this;
    const height = Math.max(64, Math.floor(PANEL_VALUES / cols));
    for (let first = start; first < end; first += height) {
      const rows = Math.min(height, end - first);
      const panel = this.space.take(rows, cols);
      const values = this.block({ start: first, end: first + rows });
      kernels.standardize(panel, { rows, cols, values }, constant(0, cols), constant(1, cols));
      yield [panel, first];
    }
  }

  /** Multiplies the factors of some rows by a k × k matrix, from the right. */
  transform(range: Range, by: Dense): void {
    const whole = Dense.identity(this.cols);
    whole.slice(0, this.k, 0, this.k).assign(by);
    const products = new Workspace();
    for (const [panel, first] of this.panels(range)) {
      this.store(panel.times(whole, products.take(panel.rows, this.cols)), first);
    }
  }

  /** Multiplies factor f of some rows by `by[f]`. */
  scale(range: Range, by: Float64Array): void {
    const whole = new Float64Array(this.cols).fill(1);
    whole.set(by);
    for (const [panel, first] of this.panels(range)) this.store(panel.scaleColumns(whole), first);
  }

  private store({ rows, values }: Dense, first: number): void {
    const block = this.block({ start: first, end: first + rows });
    if (block instanceof Float32Array) kernels.roundFactors(block, values);
    else block.set(values);
  }
}
