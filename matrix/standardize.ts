/** Centring and scaling, (A − shift)·factor column by column, applied to a panel as it passes. */

import { kernels } from '../kernels/index.ts';
import { constant, type Dense } from './dense.ts';
import { isSparse, mapPanels, type Panel, type RowBlock, type SparsePanel } from './panel.ts';

export interface Standardization {
  shift: Float64Array;
  factor: Float64Array;
}

export function unchanged(cols: number): Standardization {
  return { shift: constant(0, cols), factor: constant(1, cols) };
}

/** Fills `out` with the panel's rows: dense, in float64, and standardized. */
export function standardizeInto(out: Dense, panel: Panel, { shift, factor }: Standardization): Dense {
  if (isSparse(panel)) kernels.densify(out, panel);
  kernels.standardize(out, isSparse(panel) ? out : panel, shift, factor);
  return out;
}

/**
 * The columns whose shift dwarfs their variation. A product may subtract any other shift afterwards, as
 * A·x − (shift·x), and lose a digit at most. These it must subtract from the entries first.
 */
export function dominantColumns(shift: Float64Array, deviation: Float64Array, factor?: Float64Array): number[] {
  const columns: number[] = [];
  for (let j = 0; j < shift.length; j++) {
    if (factor?.[j] !== 0 && Math.abs(shift[j]) > 16 * deviation[j]) columns.push(j);
  }
  return columns;
}

/** Subtracts the shift from a few columns of a sparse block. They are nearly full, so the block hardly grows. */
export function shiftSparseColumns(block: RowBlock, columns: number[], shift: Float64Array): RowBlock {
  if (columns.length === 0) return block;
  let indices = new Int32Array(0);
  let values = new Float64Array(0);
  return mapPanels(block, (source) => {
    const panel = source as SparsePanel;
    const most = panel.offsets[panel.rows] - panel.offsets[0] + panel.rows * columns.length;
    if (most > indices.length) [indices, values] = [new Int32Array(2 * most), new Float64Array(2 * most)];
    const offsets = new Int32Array(panel.rows + 1);
    let count = 0;
    for (let i = 0; i < panel.rows; i++) {
      const end = panel.offsets[i + 1];
      for (let e = panel.offsets[i], c = 0; e < end || c < columns.length; count++) {
        const j = Math.min(e < end ? panel.indices[e] : panel.cols, c < columns.length ? columns[c] : panel.cols);
        indices[count] = j;
        values[count] = e < end && panel.indices[e] === j ? panel.values[e++] : 0;
        if (c < columns.length && columns[c] === j) values[count] -= shift[columns[c++]];
      }
      offsets[i + 1] = count;
    }
    return { rows: panel.rows, cols: panel.cols, offsets, indices, values };
  });
}
