/** The two halves of Aᵀ·(A·X), panel by panel, for A = (stored − shift)·factor. X and Z have a row for each column of A. */
import { constant, Dense } from './dense.ts';
import { kernels } from './kernels/index.ts';
import { isSparse, type Panel, type SparsePanel } from './panel.ts';
import { type Standardization, unchanged, widen } from './standardize.ts';
import { Workspace } from './workspace.ts';

/** Below this many vectors, dot products along A's rows fill the processor's lanes better than the vectors do. */
export const FEW_VECTORS = 6;

export type Operand = Dense | SparsePanel;

/** A sum over panels. Its total is valid until the next sum is begun. */
interface Sum<Term extends unknown[]> {
  add(...term: Term): void;
  total(): Dense;
}

export class Sweep {
  private readonly spaces = {
    panel: new Workspace(),
    x: new Workspace(),
    y: new Workspace(),
    z: new Workspace(),
    zRows: new Workspace(),
  };
  private readonly beforehand: Standardization;
  /** The shift, where it is subtracted from products rather than from entries. */
  private readonly propagated?: Dense;
  private readonly factor?: Float64Array;

  constructor(
    { shift, factor }: Standardization,
    private readonly sparse: boolean,
    private readonly shiftEntries: boolean,
  ) {
    this.beforehand = { ...unchanged(shift.length), ...(shiftEntries && { shift }) };
    if (!shiftEntries && shift.some((value) => value !== 0)) this.propagated = Dense.ofColumn(shift);
    if (factor.some((value) => value !== 1)) this.factor = factor;
  }

  /** The panel as the kernels read it. Float64 rows are used where they lie. */
  operand(panel: Panel): Operand {
    if (isSparse(panel)) return panel;
    if (panel.values instanceof Float64Array && !this.shiftEntries)
      return new Dense(panel.rows, panel.cols, panel.values);
    return widen(this.spaces.panel.take(panel.rows, panel.cols), panel, this.beforehand);
  }

  /** A function that gives Y = A·X for a panel, valid until its next call. X is overwritten. */
  multiplier(x: Dense): (panel: Operand) => Dense {
    const offset = this.prepare(x);
    const vectors = !this.sparse && x.cols < FEW_VECTORS ? x.transposed(this.spaces.x.take(x.cols, x.rows)) : undefined;
    return (panel) => {
      const y = this.spaces.y.take(panel.rows, x.cols);
      if (!(panel instanceof Dense)) kernels.sparseMultiply(y, panel, x);
      else if (vectors) kernels.dots(y, panel, vectors);
      else kernels.multiply(y, panel, x, 1, false);
      if (this.propagated) kernels.widen(y, y, offset, constant(1, y.cols));
      return y;
    };
  }

  /** Sums Z = Aᵀ·Y over panels. */
  accumulator(width: number): Sum<[panel: Operand, y: Dense]> {
    const { partial, sumOfY, total } = this.begin(width);
    const add = (panel: Operand, y: Dense): void => {
      if (panel instanceof Dense) kernels.accumulate(partial, y, panel, 1);
      else kernels.sparseAccumulate(partial, panel, y);
      if (this.propagated) sumOfY.addProduct(Dense.ofRow(constant(1, y.rows)), y);
    };
    return { add, total };
  }

  /** Sums Z = Aᵀ·(A·X) over stored panels, each in one kernel. X is overwritten. */
  gramian(x: Dense): Sum<[panel: Panel]> {
    const [offset, { partial, sumOfY, total }] = [this.prepare(x), this.begin(x.cols)];
    const { shift, factor } = this.beforehand;
    const add = (panel: Panel): void => {
      if (isSparse(panel)) kernels.sparseGramian(partial, panel, x, offset, sumOfY.values);
      else kernels.gramian(partial, panel, shift, factor, x, offset, sumOfY.values);
    };
    return { add, total };
  }

  /** Takes the factor into X, and returns shiftᵀ·X, which is to be subtracted from each row of stored·X. */
  private prepare(x: Dense): Float64Array {
    const offset = new Dense(1, x.cols);
    this.scale(x);
    if (this.propagated) kernels.accumulate(offset, this.propagated, x, 1);
    return offset.values;
  }

  /** Zeros for the sums of storedᵀ·Y, which for dense panels is transposed, and of Y's rows; and Z in terms of them. */
  private begin(width: number): { partial: Dense; sumOfY: Dense; total(): Dense } {
    const cols = this.beforehand.shift.length;
    const z = this.spaces.z.take(cols, width);
    const partial = (this.sparse ? z : this.spaces.zRows.take(width, cols)).fill(0);
    const sumOfY = new Dense(1, width);
    const total = (): Dense => {
      if (!this.sparse) partial.transposed(z);
      if (this.propagated) z.addProduct(this.propagated, sumOfY, -1);
      return this.scale(z);
    };
    return { partial, sumOfY, total };
  }

  private scale(matrix: Dense): Dense {
    const { factor } = this;
    return factor ? matrix.scaleRows((j) => factor[j]) : matrix;
  }
}
