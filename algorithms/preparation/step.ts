/** What a step of `--prepare` is, and the two kinds of view by which it changes panels as they pass. */
import { kernels } from '../../kernels/index.ts';
import type { Dense } from '../../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../../matrix/distributed.ts';
import { type DensePanel, isSparse, madeRows, type RowBlock, type SparsePanel } from '../../matrix/panel.ts';
import { standardizeInto, unchanged } from '../../matrix/standardize.ts';
import { Workspace } from '../../matrix/workspace.ts';

/** When each of this rank's rows was observed. */
export interface RowTimes {
  /** Their positions in the input. */
  positions: Float64Array;
  /** Their times, where the input has any, and what those count, such as `days in the noleap calendar`. */
  times?: Float64Array;
  unit?: string;
  /** From 0, where the times are dates. */
  months?: Uint8Array;
}

export interface StepContext {
  rowTimes(): Promise<RowTimes>;
  notice(message: string): void;
  /**
   * Records that a value does not suit the step. A rank cannot throw in the middle of a pass, where the others would
   * wait for it, so it leaves an infinite value there, and all ranks learn of the fault when that is found.
   */
  fault(row: number, col: number, value: number, reason: string): void;
}

/** What was asked for, as in `top=2000`. */
export interface StepRequest {
  step: string;
  value?: number;
}

/** `table` has rows with a number for each column. The other facts are plain data. */
export type Fitted<Facts = object> = StepRequest & Facts & { table: Dense };

export interface Step<Facts = object> {
  /** The number that it takes after `=`. */
  parameter?: { expected: string; allowed(value: number): boolean; required?: true };
  fit?(a: DistributedMatrix, request: StepRequest, context: StepContext): Promise<Facts & { table: Dense }>;
  /** A view of the changed rows. Without this, the step keeps the columns that have 1 in its table. */
  apply?(block: RowBlock, fitted: Fitted<Facts>, context: StepContext): RowBlock | Promise<RowBlock>;
  /** Changes rows back in place. It is absent, or gives nothing, where that cannot be done. */
  undo?(fitted: Fitted<Facts>, context: StepContext): RowVisitor | undefined | Promise<RowVisitor | undefined>;
}

export function wholeFrom(least: number): NonNullable<Step['parameter']> {
  return {
    expected: `a whole number, ${least} or more`,
    allowed: (value) => Number.isInteger(value) && value >= least,
  };
}

/** In a sparse panel that is copied, on average. */
const MOST_ENTRIES = 2 ** 18;

/** Dense rows, which `change` writes from the stored ones. The two may be the same memory. */
export function denseView(block: RowBlock, change: (out: Dense, stored: DensePanel, start: number) => void): RowBlock {
  const { rows, cols } = block;
  return {
    rows,
    cols,
    sparse: false,
    entries: rows * cols,
    *panels(maxRows) {
      const space = new Workspace();
      let start = 0;
      for (const panel of block.panels(madeRows(cols, maxRows))) {
        const out = space.take(panel.rows, cols);
        if (isSparse(panel)) kernels.densify(out, panel);
        change(out, isSparse(panel) ? out : panel, start);
        yield { rows: panel.rows, cols, values: out.values };
        start += panel.rows;
      }
    },
    close: () => block.close(),
  };
}

/** The stored values of some rows: row i has those from `offsets[i]` to `offsets[i + 1]`. Dense rows have no `indices`. */
export type Entries = Omit<SparsePanel, 'indices'> & { indices?: Int32Array };

export function columnOf({ indices, cols }: Entries, entry: number): number {
  return indices ? indices[entry] : entry % cols;
}

/** For a change that leaves zeros alone, so that sparse rows stay sparse. It is given a copy. */
export function entriesView(block: RowBlock, change: (entries: Entries, start: number) => void): RowBlock {
  const { rows, cols, sparse, entries } = block;
  if (!sparse) {
    return denseView(block, (out, stored, start) => {
      const offsets = new Int32Array(out.rows + 1).map((_, i) => i * cols);
      change({ rows: out.rows, cols, offsets, values: standardizeInto(out, stored, unchanged(cols)).values }, start);
    });
  }
  function* panels(maxRows: number): Generator<SparsePanel> {
    const space = new Workspace();
    let start = 0;
    for (const panel of block.panels(Math.min(maxRows, Math.ceil((MOST_ENTRIES * rows) / (entries || 1)) || 1))) {
      const { offsets, indices } = panel as SparsePanel;
      const [first, end] = [offsets[0], offsets[panel.rows]];
      const values = space.array<Float64Array>(Float64Array, end - first);
      values.set(panel.values.subarray(first, end));
      const rebased = offsets.subarray(0, panel.rows + 1).map((offset) => offset - first);
      const copy = { rows: panel.rows, cols, offsets: rebased, indices: indices.subarray(first, end), values };
      change(copy, start);
      yield copy;
      start += panel.rows;
    }
  }
  return { rows, cols, sparse, entries, panels, close: () => block.close() };
}
