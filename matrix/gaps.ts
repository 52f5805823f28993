/** Matrices with missing values, which are NaN: where the gaps lie, and views that have none. */

import { kernels } from '../kernels/index.ts';
import { constant, type Dense } from './dense.ts';
import { DistributedMatrix } from './distributed.ts';
import { entriesOf, isSparse, type NumericArrayType, type Panel, type RowBlock, type SparsePanel } from './panel.ts';
import { standardizeInto } from './standardize.ts';
import { Workspace } from './workspace.ts';

/** A function that puts zeros in the gaps of a panel, and gives them as a matrix of ones, valid until its next call. */
export function gapTaker(): (rows: Dense) => SparsePanel {
  const spaces = [new Workspace(), new Workspace()];
  return (panel) => {
    const { rows, cols } = panel;
    const offsets = spaces[0].array<Int32Array>(Int32Array, rows + 1);
    const indices = spaces[1].array<Int32Array>(Int32Array, rows * cols);
    kernels.takeGaps(panel, offsets, indices);
    return { rows, cols, offsets, indices, values: constant(1, offsets[rows]) };
  };
}

/** A as a dense matrix, with zeros in its gaps. */
export function zeroFilled(a: DistributedMatrix): Promise<DistributedMatrix> {
  const { rows, cols } = a.block;
  const [space, zeros, ones] = [new Workspace(), constant(0, cols), constant(1, cols)];
  function* panels(maxRows: number): Generator<Panel> {
    for (const panel of a.block.panels(maxRows)) {
      const filled = standardizeInto(space.take(panel.rows, cols), panel, a.standardization);
      kernels.fillGaps(filled, filled, zeros, zeros, ones);
      yield filled;
    }
  }
  return DistributedMatrix.of(a.context, { rows, cols, sparse: false, entries: rows * cols, panels, close() {} });
}

/** Where row i starts among a panel's values. */
function startOf(panel: Panel, i: number): number {
  return isSparse(panel) ? panel.offsets[i] : i * panel.cols;
}

function isComplete(panel: Panel, i: number): boolean {
  const { values } = panel;
  for (let at = startOf(panel, i), end = startOf(panel, i + 1); at < end; at++) {
    if (Number.isNaN(values[at])) return false;
  }
  return true;
}

/** The rows of a panel whose flags are 1, in memory from the workspaces. */
function flaggedRows(panel: Panel, flags: Uint8Array, spaces: Workspace[]): Panel {
  const values = spaces[0].array(panel.values.constructor as NumericArrayType, entriesOf(panel));
  const indices = spaces[1].array<Int32Array>(Int32Array, isSparse(panel) ? values.length : 0);
  const offsets = spaces[2].array<Int32Array>(Int32Array, panel.rows + 1).fill(0);
  let rows = 0;
  for (let first = flags.indexOf(1), end = first; first >= 0; first = flags.indexOf(1, end)) {
    const [from, to] = [startOf(panel, first), offsets[rows]];
    for (end = first; flags[end]; end++) offsets[++rows] = to + startOf(panel, end + 1) - from;
    values.set(panel.values.subarray(from, startOf(panel, end)), to);
    if (isSparse(panel)) indices.set(panel.indices.subarray(from, startOf(panel, end)), to);
  }
  const kept = { rows, cols: panel.cols, values: values.subarray(0, offsets[rows]) };
  return isSparse(panel) ? { ...kept, offsets, indices } : kept;
}

/** This rank's rows that have no gap, after one pass. `flags` has a 1 for each of them, and a 0 for each other. */
export function completeRows(a: DistributedMatrix): { block: RowBlock; flags: Uint8Array } {
  const { block } = a;
  const flags = new Uint8Array(block.rows);
  let [rows, entries] = [0, 0];
  a.pass(a.sparse ? 1024 : a.panelRows(8), (panel, start) => {
    for (let i = 0; i < panel.rows; i++) {
      if (!isComplete(panel, i)) continue;
      flags[start + i] = 1;
      rows++;
      entries += startOf(panel, i + 1) - startOf(panel, i);
    }
  });
  const spaces = [0, 1, 2].map(() => new Workspace());
  function* panels(maxRows: number): Generator<Panel> {
    let start = 0;
    for (const panel of block.panels(maxRows)) {
      const own = flags.subarray(start, start + panel.rows);
      start += panel.rows;
      if (!own.includes(0)) yield panel;
      else if (own.includes(1)) yield flaggedRows(panel, own, spaces);
    }
  }
  return { block: { rows, cols: a.cols, sparse: a.sparse, entries, panels, close: () => block.close() }, flags };
}
