/** C += Bᵀ·B on and above the diagonal, for B = stored − shift. What is left below the diagonal has no meaning. */

import { type View, zeros } from '../view.ts';
import { type Stored, standardize, survey } from './entries.ts';

/** Rows that are rounded together, and the bounds that keep the sums of their products within 32 bits. */
const BLOCK_ROWS = 256;
const LARGEST_ENTRY = 32767;
const LONGEST_COLUMN = 46000;

function shifted(a: Stored, shift: Float64Array): View {
  const b = zeros(a.rows, a.cols);
  standardize(b, a, shift, new Float64Array(a.cols).fill(1));
  return b;
}

function addGram(c: View, { rows, cols, values }: View): void {
  for (let i = 0; i < cols; i++) {
    for (let at = 0; at < rows * cols; at += cols) {
      for (let j = i; j < cols; j++) c.values[i * c.stride + j] += values[at + i] * values[at + j];
    }
  }
}

export function gram(c: View, a: Stored, shift: Float64Array): void {
  addGram(c, shifted(a, shift));
}

/** Rounds column j of a block to 16 bits, unless it is whole numbers that fit. Returns whether it did. */
function roundColumn(block: Float64Array, cols: number, j: number): boolean {
  let [squares, peak, whole] = [0, 0, true];
  for (let at = j; at < block.length; at += cols) {
    squares += block[at] ** 2;
    peak = Math.max(peak, Math.abs(block[at]));
    whole &&= Number.isInteger(block[at]);
  }
  const scale = Math.min(LONGEST_COLUMN / Math.sqrt(squares), LARGEST_ENTRY / peak);
  if (whole && scale >= 1) return false;
  for (let at = j; at < block.length; at += cols) block[at] = squares && Math.round(block[at] * scale) / scale;
  return true;
}

/**
 * The same with B in 16 bits, good to about 1e-4 of each entry. Returns the number of blocks that this changed. Rounding
 * needs the columns' survey, so that is added to `totals` on the way.
 */
export function roundedGram(c: View, totals: View, a: Stored, shift: Float64Array): number {
  survey(totals, a, shift);
  const b = shifted(a, shift);
  let changed = 0;
  for (let first = 0; first < b.rows; first += BLOCK_ROWS) {
    const block = b.values.subarray(first * b.cols, (first + BLOCK_ROWS) * b.cols);
    if (Array.from({ length: b.cols }, (_, j) => roundColumn(block, b.cols, j)).includes(true)) changed++;
  }
  addGram(c, b);
  return changed;
}
