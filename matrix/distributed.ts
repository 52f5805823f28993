import type { Communicator } from '../comm/communicator.ts';
import { addon } from '../kernels/index.ts';
import { codedPanels } from './coded.ts';
import { Dense, sum } from './dense.ts';
import type { Meter } from './meter.ts';
import { isCoded, madeRows, mapPanels, type PackedPanel, type Panel, type RowBlock } from './panel.ts';
import type { MemoryBudget } from './scratch.ts';
import {
  dominantColumns,
  type Standardization,
  shiftSparseColumns,
  standardizeInto,
  unchanged,
} from './standardize.ts';
import { DenseSweep, SparseSweep, type Sweep } from './sweep.ts';
import { joinedPanels } from './views.ts';
import { Workspace } from './workspace.ts';

/** What a rank computes with. */
export interface RankContext {
  comm: Communicator;
  budget: MemoryBudget;
  meter: Meter;
}

/** Takes consecutive rows of a matrix that has a row for each row of A. `start` counts from this rank's first row. */
export type RowVisitor = (rows: Dense, start: number) => void;

/** A visitor that keeps the rows. */
export function filling(whole: Dense): RowVisitor {
  return (rows, start) => whole.slice(start, start + rows.rows).assign(rows);
}

export const STOP = Symbol('stop');

/** Takes a stored panel, which is read-only. It may end the pass by returning STOP. */
export type PanelVisitor<P = Panel> = (panel: P, start: number) => unknown;

/** What else a pass of Aᵀ·(A·X) does. */
export interface Alongside {
  /** Takes the rows of A·X. */
  visit?: RowVisitor;
  /** Takes each stored panel while it is in the cache. */
  inspect?: PanelVisitor<PackedPanel>;
}

interface Shape {
  rows: number;
  /** The index of this rank's first row. */
  firstRow: number;
  /** Stored values, on all ranks. */
  entries: number;
}

/** Doubles in a panel that stays in the second-level cache, and in the largest that a very wide matrix may have. */
const PANEL_SIZE = 2 ** 15;
const LARGEST_PANEL = 2 ** 21;
/** Rows for a product of dense rows: whole groups of its kernel, and where they are in place, many. */
const PRODUCT_ROWS = { least: 96, inspected: 48, adjusted: 192, inPlace: 384 };
/** Entries beside which the cost of a call is nothing. */
const LONG_CALL = 2 ** 19;
/** Doubles in a cache line. */
const LINE = 8;
/** Rows in a sparse panel of which nothing dense is made. */
export const SPARSE_ROWS = 2 ** 14;

/** The m × n matrix A = (stored − shift)·factor, of which each rank has a block of rows. */
export class DistributedMatrix {
  readonly comm: Communicator;
  readonly rows: number;
  readonly cols: number;
  readonly sparse: boolean;
  private cachedSweep?: Sweep;

  private constructor(
    readonly context: RankContext,
    readonly block: RowBlock,
    readonly shape: Shape,
    readonly standardization: Standardization = unchanged(block.cols),
    private readonly narrow = false,
  ) {
    this.comm = context.comm;
    this.rows = shape.rows;
    this.cols = block.cols;
    this.sparse = block.sparse;
  }

  static async of(context: RankContext, block: RowBlock): Promise<DistributedMatrix> {
    const blocks = await context.comm.allgather([block.rows, block.entries]);
    const [counts, entries] = [0, 1].map((field) => blocks.map((sizes) => sizes[field]));
    const shape = { rows: sum(counts), firstRow: sum(counts.slice(0, context.comm.rank)), entries: sum(entries) };
    return new DistributedMatrix(context, block, shape);
  }

  /** The stored values, centred and scaled. Each column's `deviation` tells where the shift needs care. */
  standardized({ shift, factor }: Standardization, deviation: Float64Array): DistributedMatrix {
    const { context, block, shape } = this;
    if (!this.sparse) return new DistributedMatrix(context, block, shape, { shift, factor }, this.narrow);
    const dominant = dominantColumns(shift, deviation, factor);
    const rest = shift.slice();
    for (const j of dominant) rest[j] = 0;
    return new DistributedMatrix(context, shiftSparseColumns(block, dominant, shift), shape, { shift: rest, factor });
  }

  /** The same matrix with its products done in float32, if it is dense. */
  narrowed(): DistributedMatrix {
    return new DistributedMatrix(this.context, this.block, this.shape, this.standardization, true);
  }

  /** The same matrix with each stored panel changed as it passes. */
  mapped(change: (panel: Panel, start: number) => Panel): DistributedMatrix {
    const block = mapPanels(this.block, change);
    return new DistributedMatrix(this.context, block, this.shape, this.standardization, this.narrow);
  }

  /** Other stored rows, standardized as these are. */
  async withRows(block: RowBlock): Promise<DistributedMatrix> {
    const { shape } = await DistributedMatrix.of(this.context, block);
    return new DistributedMatrix(this.context, block, shape, this.standardization, this.narrow);
  }

  /** One pass over this rank's stored panels, each with its start. */
  panels(maxRows: number): Generator<[panel: Panel, start: number]> {
    const leastRows = madeRows(this.cols, Math.min(Math.ceil(maxRows / 2), this.panelRows(128)));
    return this.metered(this.sparse ? this.block.panels(maxRows) : joinedPanels(this.block, leastRows, maxRows));
  }

  /** The same for a visitor. Returns whether the pass was whole. */
  pass(maxRows: number, visit: PanelVisitor): boolean {
    for (const [panel, start] of this.panels(maxRows)) if (visit(panel, start) === STOP) return false;
    return true;
  }

  /** The same for kernels that can read codes, where the rows have them. */
  packedPass(maxRows: number, visit: (panel: PackedPanel, start: number) => void): void {
    const { coding, rows } = this.block;
    const panels = coding ? this.metered(codedPanels(coding, rows, PRODUCT_ROWS.inPlace)) : this.panels(maxRows);
    for (const [panel, start] of panels) visit(panel, start);
  }

  /** Rows in a dense panel that suits the cache, and has `atLeast` rows unless the matrix is extremely wide. */
  panelRows(atLeast: number): number {
    const suited = Math.max(atLeast, Math.min(1024, atLeast * Math.floor(PANEL_SIZE / this.cols / atLeast)));
    return Math.max(1, Math.min(suited, Math.floor(LARGEST_PANEL / this.cols)));
  }

  /** One pass over A as dense rows, which the visitor may overwrite. */
  tiles(visit: RowVisitor, atLeast = 8): void {
    const space = new Workspace();
    this.pass(this.panelRows(atLeast), (panel, start) =>
      visit(standardizeInto(space.take(panel.rows, this.cols), panel, this.standardization), start),
    );
  }

  /** One pass that gives `visit` the rows of A·Vᵀ, for the rows of V. */
  project(vectors: Dense, visit: RowVisitor): void {
    const { sweep } = this;
    // A sparse product reads X a row at a time from anywhere, so its rows are padded to whole cache lines.
    const x = new Dense(this.cols, this.sparse ? LINE * Math.ceil(vectors.rows / LINE) : vectors.rows);
    vectors.transposed(x.columns(0, vectors.rows));
    sweep.multiplyBy(x);
    this.packedPass(this.productRows(x.cols), (panel, start) =>
      visit(sweep.project(panel).columns(0, vectors.rows), start),
    );
  }

  /** Yᵀ·A on every rank, in one pass, where `left` gives `count` rows of Y, which has `width` columns. */
  async combine(width: number, left: (start: number, count: number) => Dense): Promise<Dense> {
    const { sweep } = this;
    sweep.startSum(width);
    this.packedPass(this.productRows(width), (panel, start) => sweep.combine(panel, left(start, panel.rows)));
    return this.total(sweep.total().transposed());
  }

  /** This rank's part of Aᵀ·(A·X), in one fused pass: n × b, and valid until the next product. X is overwritten. */
  localGramianMultiply(x: Dense, { visit, inspect }: Alongside = {}): Dense {
    const { sweep } = this;
    sweep.multiplyBy(x);
    sweep.startSum(x.cols);
    this.packedPass(
      this.sparse && !visit ? SPARSE_ROWS : this.productRows(x.cols, inspect && PRODUCT_ROWS.inspected),
      (panel, start) => {
        sweep.gramian(panel, visit && ((y) => visit(y, start)));
        inspect?.(panel, start);
      },
    );
    return sweep.total();
  }

  /** The same, where `adjust` may change the rows of A·X before they are used. */
  localAdjustedMultiply(x: Dense, adjust: RowVisitor): Dense {
    const { sweep } = this;
    sweep.multiplyBy(x);
    sweep.startSum(x.cols);
    this.packedPass(this.productRows(x.cols, PRODUCT_ROWS.adjusted), (panel, start) => {
      const y = sweep.project(panel);
      adjust(y, start);
      sweep.combine(panel, y);
    });
    return sweep.total();
  }

  /** Sums a packed matrix over the ranks, in place. */
  async total(part: Dense): Promise<Dense> {
    await this.comm.allreduce(part.values);
    return part;
  }

  /** Every pass goes through here, to be timed and counted. */
  private *metered<P extends PackedPanel>(panels: Iterable<P>): Generator<[panel: P, start: number]> {
    const { meter } = this.context;
    const [pass, interrupted] = [++meter.passes, meter.enter('read')];
    let start = 0;
    try {
      for (const panel of panels) {
        meter.enter('compute');
        if (!this.sparse && !isCoded(panel)) addon?.prefetchNext((panel as Panel).values);
        yield [panel, start];
        start += panel.rows;
        meter.onProgress(pass, start / this.block.rows);
        meter.enter('read');
      }
    } finally {
      meter.enter(interrupted);
    }
  }

  private get sweep(): Sweep {
    this.cachedSweep ??= this.sparse
      ? new SparseSweep(this.standardization)
      : new DenseSweep(this.standardization, this.narrow);
    return this.cachedSweep;
  }

  /** A call costs microseconds, so it is given plenty of rows, or `cached` where they are to be read again. */
  private productRows(width: number, cached?: number): number {
    if (this.sparse) return Math.ceil(PANEL_SIZE / Math.max(LINE, width));
    if (cached) return this.panelRows(cached);
    const least = this.panelRows(PRODUCT_ROWS.least);
    if (!this.block.inPlace) return least;
    // Sums in float32 are moved into float64 only between calls, so those calls stay short.
    const most = this.narrow ? 0 : Math.min(LONG_CALL / this.cols, PANEL_SIZE / width);
    return Math.max(least, PRODUCT_ROWS.inPlace * Math.max(1, Math.floor(most / PRODUCT_ROWS.inPlace)));
  }
}
