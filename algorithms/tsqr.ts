/**
 * Tall-and-skinny QR (Demmel, Grigori, Hoemmen and Langou, 2012). Each rank folds its rows into a triangle, a panel at
 * a time, and the triangles are folded together up a binary tree. Q is the product of all those reflections, undone in
 * reverse order, and so is orthonormal whatever the rank or the condition of the matrix.
 */
import { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import { kernels } from '../matrix/kernels/index.ts';
import { reflectorRows, type StackShape, WIDTH } from '../matrix/kernels/reflector-blocks.ts';
import { PanelStore } from '../matrix/stores/panel-store.ts';
import { denseTotals, type Totals } from '../matrix/survey.ts';
import { Workspace } from '../matrix/workspace.ts';

/** Rows taken in by one fold: enough to make the triangle's own cost small, few enough to stay in the cache. */
const FOLD_ROWS = 256;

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

  /** Shows this rank's rows of Q, last rows first, and frees the reflectors. */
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

/** The most that one rank holds while it factorizes all of A's columns. */
export function tsqrBytes({ rows, cols }: { rows: number; cols: number }): number {
  return 8 * cols * (4 * Math.min(rows, cols) + 2 * Math.min(rows, FOLD_ROWS));
}

/** A = Q·R in one pass, which also totals A's columns. With `q`, shows it Q's rows as well. */
export async function tsqr(a: DistributedMatrix, q?: RowVisitor): Promise<{ r: Dense; totals: Totals }> {
  const factorization = new Tsqr(a, a.cols, { keepQ: q !== undefined });
  const totals = await denseTotals(a, factorization.add);
  const r = await factorization.finish();
  if (q) await factorization.formQ(q);
  return { r, totals };
}
