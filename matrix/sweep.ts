/**
 * The two halves of Aᵀ·(A·X), panel by panel, for A = (stored − shift)·factor. X and Z have a row for each column of A.
 * What a sweep returns is valid until the same call is made again.
 */

import { kernels } from '../kernels/index.ts';
import { type Interleaved, interleavedLength } from '../kernels/numeric/sweep.ts';
import { constant, Dense } from './dense.ts';
import type { NumericArrayType, PackedPanel, SparsePanel } from './panel.ts';
import type { Standardization } from './standardize.ts';
import { Workspace } from './workspace.ts';

export interface Sweep {
  /** Sets X, which may be overwritten. */
  multiplyBy(x: Dense): void;
  /** Sets Z to zeros. */
  startSum(width: number): void;
  /** Y = A·X. */
  project(panel: PackedPanel): Dense;
  /** Z += Aᵀ·Y. */
  combine(panel: PackedPanel, y: Dense): void;
  /** Both, with the panel read once. Y is given to `visit`. */
  gramian(panel: PackedPanel, visit?: (y: Dense) => void): void;
  /** Z. */
  total(): Dense;
}

/** Rows whose terms are summed in float32 before they are added to Z. */
const NARROW_SUM_ROWS = 384;

/** The kernels subtract the shift from each entry, and the factor is taken into X and Z. */
export class DenseSweep implements Sweep {
  private readonly spaces = { x: new Workspace(), y: new Workspace(), z: new Workspace(), sums: new Workspace() };
  private x: Interleaved = new Float64Array(0);
  private sums: Interleaved = new Float64Array(0);
  private z = new Dense(0, 0);
  private width = 0;
  private rowsInSums = 0;

  /** A narrow sweep does its products in float32. */
  constructor(
    private readonly standardization: Standardization,
    private readonly narrow: boolean,
  ) {}

  multiplyBy(x: Dense): void {
    this.width = x.cols;
    this.x = this.interleavedZeros(this.spaces.x, x.cols);
    kernels.interleave(this.x, x, this.standardization.factor);
  }

  startSum(width: number): void {
    this.sums = this.interleavedZeros(this.spaces.sums, width);
    this.z = this.spaces.z.take(this.standardization.shift.length, width).fill(0);
  }

  project(panel: PackedPanel): Dense {
    const y = this.spaces.y.take(panel.rows, this.width);
    (this.narrow ? kernels.narrowProject : kernels.project)(y, panel, this.standardization.shift, this.x);
    return y;
  }

  combine(panel: PackedPanel, y: Dense): void {
    (this.narrow ? kernels.narrowCombine : kernels.combine)(y, panel, this.standardization.shift, this.sums);
    this.added(panel.rows);
  }

  gramian(panel: PackedPanel, visit?: (y: Dense) => void): void {
    const y = this.spaces.y.take(panel.rows, this.width);
    (this.narrow ? kernels.narrowGramian : kernels.gramian)(y, panel, this.standardization.shift, this.x, this.sums);
    this.added(panel.rows);
    visit?.(y);
  }

  total(): Dense {
    if (this.rowsInSums > 0) kernels.drain(this.z, this.sums, this.standardization.factor);
    this.rowsInSums = 0;
    return this.z;
  }

  private added(rows: number): void {
    this.rowsInSums += rows;
    if (this.narrow && this.rowsInSums >= NARROW_SUM_ROWS) this.total();
  }

  private interleavedZeros(space: Workspace, width: number): Interleaved {
    const type: NumericArrayType<Interleaved> = this.narrow ? Float32Array : Float64Array;
    return space.array(type, interleavedLength(this.standardization.shift.length, width, type)).fill(0);
  }
}

/** The shift is subtracted from the products, so that the rows stay sparse. */
export class SparseSweep implements Sweep {
  private readonly spaces = { y: new Workspace(), z: new Workspace() };
  private readonly shift?: Dense;
  private readonly factor?: Float64Array;
  private readonly cols: number;
  private x = new Dense(0, 0);
  private z = new Dense(0, 0);
  /** shiftᵀ·X, which is subtracted from each row of stored·X. */
  private offset = new Dense(0, 0);
  private sumOfY = new Dense(0, 0);

  constructor({ shift, factor }: Standardization) {
    this.cols = shift.length;
    if (shift.some((value) => value !== 0)) this.shift = Dense.ofColumn(shift);
    if (factor.some((value) => value !== 1)) this.factor = factor;
  }

  multiplyBy(x: Dense): void {
    this.x = this.scaled(x);
    this.offset = new Dense(1, x.cols);
    if (this.shift) kernels.accumulate(this.offset, this.shift, x, 1);
  }

  startSum(width: number): void {
    this.z = this.spaces.z.take(this.cols, width).fill(0);
    this.sumOfY = new Dense(1, width);
  }

  project(panel: PackedPanel): Dense {
    const y = this.spaces.y.take(panel.rows, this.x.cols);
    kernels.sparseMultiply(y, panel as SparsePanel, this.x);
    if (this.shift) kernels.standardize(y, y, this.offset.values, constant(1, y.cols));
    return y;
  }

  combine(panel: PackedPanel, y: Dense): void {
    kernels.sparseAccumulate(this.z, panel as SparsePanel, y);
    if (this.shift) this.sumOfY.addProduct(Dense.ofRow(constant(1, y.rows)), y);
  }

  gramian(panel: PackedPanel, visit?: (y: Dense) => void): void {
    if (visit) {
      const y = this.project(panel);
      this.combine(panel, y);
      visit(y);
    } else kernels.sparseGramian(this.z, panel as SparsePanel, this.x, this.offset.values, this.sumOfY.values);
  }

  total(): Dense {
    if (this.shift) this.z.addProduct(this.shift, this.sumOfY, -1);
    return this.scaled(this.z);
  }

  private scaled(matrix: Dense): Dense {
    const { factor } = this;
    return factor ? matrix.scaleRows((j) => factor[j]) : matrix;
  }
}
