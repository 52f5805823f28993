/**
 * Tall-and-skinny QR (Demmel, Grigori, Hoemmen and Langou, 2012). Each rank folds its rows into a triangle, a panel at
 * a time, and the triangles are folded together up a binary tree. Q is the product of all those reflections, undone in
 * reverse order, and so is orthonormal whatever the rank or the condition of the matrix.
 *
 * Where only R is wanted and the condition allows, a rank's triangle is instead the Cholesky factor of its Gram matrix,
 * which takes half the arithmetic, on a faster kernel.
 */

import { kernels } from '../kernels/index.ts';
import { reflectorRows, type StackShape, WIDTH } from '../kernels/numeric/reflector-blocks.ts';
import { Dense } from '../matrix/dense.ts';
import { DistributedMatrix, type RowVisitor, STOP } from '../matrix/distributed.ts';
import type { Panel } from '../matrix/panel.ts';
import { RowTable } from '../matrix/row-table.ts';
import { MemoryBudget } from '../matrix/scratch.ts';
import { standardizeInto } from '../matrix/standardize.ts';
import { PanelStore } from '../matrix/stores/panel-store.ts';
import { gramRows, Tally, type Totals } from '../matrix/survey.ts';
import { Workspace } from '../matrix/workspace.ts';
import { diagonalOf } from './small/eigen.ts';
import { cholesky, invertLower } from './small/triangular.ts';

/** Rows taken in by one fold: enough to make the triangle's own cost small, few enough to stay in the cache. */
const FOLD_ROWS = 256;

/** Rows for each column from which a Gram matrix saves more than factorizing it costs. */
const TALL = 64;
/** The share of a rank's rows after which the Gram matrix is first looked at. */
const EARLY_SHARE = 1 / 16;

/** A Q that is written once and read once is as well off in a scratch file, beyond this many bytes. */
const Q_MEMORY = 16 * 2 ** 20;

interface Fold extends StackShape {
  /** The rank whose triangle was folded in, if it was not this rank's own rows. */
  child?: number;
}

/** The factorization of a matrix with `cols` columns, and a row for each row of A. */
export class Tsqr {
  private stack: Dense;
  private top = 0;
  private filled = 0;
  private readonly folds: Fold[] = [];
  private readonly reflectors?: PanelStore;
  private readonly room = new Workspace();
  /** −1 for each row of R that was negated to make its diagonal non-negative. */
  private signs: number[] = [];

  constructor(
    private readonly a: DistributedMatrix,
    private readonly cols: number,
    { keepQ }: { keepQ: boolean },
  ) {
    this.stack = Dense.padded(Math.min(a.block.rows, cols + Math.max(FOLD_ROWS, Math.floor(2 ** 14 / cols))), cols);
    if (keepQ) this.reflectors = new PanelStore(a.context.budget, WIDTH);
  }

  /** Takes this rank's next rows. */
  readonly add = (rows: Dense): void => {
    for (let taken = 0; taken < rows.rows; ) {
      const count = Math.min(rows.rows - taken, this.stack.rows - this.filled);
      this.stack.slice(this.filled, this.filled + count).assign(rows.slice(taken, taken + count));
      this.filled += count;
      taken += count;
      if (this.filled === this.stack.rows) this.fold();
    }
  };

  /** R, min(m, cols) × cols with a non-negative diagonal, on every rank. */
  async finish(): Promise<Dense> {
    const { comm, context } = this.a;
    if (this.filled > this.top) context.meter.time('compute', () => this.fold());
    const triangle = (): { r: Dense; rank: number } => ({ r: this.stack.slice(0, this.top), rank: comm.rank });
    const merged = await comm.reduce(triangle(), {
      commutative: true,
      combine: (own, other) => {
        this.stack = Dense.padded(own.r.rows + other.r.rows, this.cols);
        this.filled = this.stack.rows;
        this.stack.slice(0, this.top).assign(own.r);
        this.stack.slice(this.top, this.filled).assign(Dense.of(other.r));
        this.fold(other.rank);
        return triangle();
      },
    });
    const r = Dense.of(await comm.broadcast(merged?.r.copy()));
    this.signs = Array.from({ length: r.rows }, (_, i) => (r.get(i, i) < 0 ? -1 : 1));
    for (const [i, sign] of this.signs.entries()) r.row(i).set(r.row(i).map((entry) => sign * entry + 0));
    return r;
  }

  /** Gives `visit` this rank's rows of Q, last rows first, and frees the reflectors. */
  async formQ(visit: RowVisitor): Promise<void> {
    const { comm, context, block } = this.a;
    const { folds, reflectors, signs } = this;
    if (!reflectors) throw new Error('Q was not kept.');
    const children = await comm.allgather(folds.flatMap(({ child }) => child ?? []));
    const parent = children.findIndex((ranks) => ranks.includes(comm.rank));
    let carried =
      parent < 0 ? Dense.identity(signs.length).scaleRows((i) => signs[i]) : Dense.of(await comm.recv(parent));

    const work = Dense.padded(
      folds.reduce((most, { rows }) => Math.max(most, rows), 0),
      signs.length,
    );
    let end = block.rows;
    for (const [index, fold] of [...folds.entries()].reverse()) {
      const stack = work.slice(0, fold.rows);
      context.meter.time('compute', () => {
        stack.slice(0, carried.rows).assign(carried);
        stack.slice(carried.rows, fold.rows).fill(0);
        kernels.applyQ(stack, fold.cols, fold.top, reflectors.at(index).values as Float64Array);
      });
      const rest = stack.slice(fold.top, fold.rows);
      if (fold.child !== undefined) await comm.send(rest.copy(), fold.child);
      else {
        end -= rest.rows;
        visit(rest, end);
      }
      carried = stack.slice(0, fold.top);
    }
    reflectors.close();
  }

  private fold(child?: number): void {
    const { top, filled: rows, cols } = this;
    const keep = this.reflectors !== undefined;
    const reflectors = this.room.take(reflectorRows({ rows, cols, top }, keep), WIDTH);
    kernels.triangulate(this.stack.slice(0, rows), top, keep, reflectors.values);
    this.reflectors?.append(reflectors);
    if (keep) this.folds.push({ rows, cols, top, child });
    this.top = this.filled = Math.min(rows, cols);
  }
}

/** Y = Q·T and B = Qᵀ·A, for the Y whose rows, of `width` numbers, `produce` visits. The caller closes Q. */
export async function projectOnBasis(
  a: DistributedMatrix,
  width: number,
  produce: (visit: RowVisitor) => void,
): Promise<{ q: RowTable; t: Dense; b: Dense }> {
  const budget = new MemoryBudget(Math.min(a.context.budget.available, Q_MEMORY));
  const withLowBudget = await DistributedMatrix.of({ ...a.context, budget }, a.block);
  const factorization = new Tsqr(withLowBudget, width, { keepQ: true });
  produce(factorization.add);
  const t = await factorization.finish();
  const q = new RowTable(withLowBudget, t.rows);
  await factorization.formQ(q.write);
  return { q, t, b: await a.combine(t.rows, q.read) };
}

/** The most that one rank holds while it factorizes all of A's columns. */
export function tsqrBytes({ rows, cols }: { rows: number; cols: number }): number {
  return 8 * cols * (4 * Math.min(rows, cols) + 2 * Math.min(rows, FOLD_ROWS));
}

/**
 * The R of a Gram matrix's upper triangle, unless that magnifies rounding errors by more than `loss`. The factor is the
 * largest diagonal entry of the inverse, once the columns have unit length. Columns of zeros are passed over.
 */
function factorOf(gram: Dense, loss: number): Dense | undefined {
  const lengths = diagonalOf(gram).map(Math.sqrt);
  const units = lengths.map((length) => (length > 0 ? 1 / length : 0));
  const l = cholesky(
    gram
      .copy()
      .mirror()
      .scaleColumns(units)
      .scaleRows((j) => units[j]),
  );
  const sound = invertLower(l)
    .transposed()
    .rowSquares()
    .every((magnified) => magnified <= loss);
  return sound ? l.transposed().scaleColumns(lengths) : undefined;
}

/** This rank's R and totals from its Gram matrix. It looks at the condition early on too, so that giving up is cheap. */
function gramLeaf(a: DistributedMatrix, loss: number): { r: Dense; tally: Tally } | undefined {
  const { factor } = a.standardization;
  const [gram, tally] = [new Dense(a.cols, a.cols), new Tally(a)];
  const early = Math.max(EARLY_SHARE * a.block.rows, 8 * a.cols);
  const whole = a.pass(gramRows(a), (panel, start) => {
    tally.addWithGram(panel, gram);
    if (start < early && start + panel.rows >= early && !factorOf(gram, loss)) return STOP;
  });
  const r = whole ? factorOf(gram, loss)?.scaleColumns(factor) : undefined;
  return r && { r, tally };
}

/**
 * A = Q·R in one pass, which also totals A's stored columns. With `q`, gives it Q's rows as well. Without, `loss` is the
 * factor by which rounding errors may be magnified for the sake of speed.
 */
export async function tsqr(a: DistributedMatrix, q?: RowVisitor, loss = 1): Promise<{ r: Dense; totals: Totals }> {
  const factorization = new Tsqr(a, a.cols, { keepQ: q !== undefined });
  const shiftless = !a.sparse || a.standardization.shift.every((value) => value === 0);
  const leaf = !q && loss > 1 && shiftless && a.block.rows >= TALL * a.cols ? gramLeaf(a, loss) : undefined;
  const space = new Workspace();
  const fold = (panel: Panel): void =>
    factorization.add(standardizeInto(space.take(panel.rows, a.cols), panel, a.standardization));
  const tally = leaf?.tally ?? new Tally(a);
  if (leaf) factorization.add(leaf.r);
  else {
    a.pass(a.panelRows(16), (panel) => {
      tally.add(panel);
      fold(panel);
    });
  }
  const totals = await tally.total();
  const r = await factorization.finish();
  if (q) await factorization.formQ(q);
  return { r, totals };
}
