/** Arrays that run along the columns, with and without the columns that were left out. */
import { Dense } from './dense.ts';

/** Columns may be left out of a block, as land is from an ocean field. */
export interface ColumnMask {
  /** The number of columns, masked ones included. */
  width: number;
  /** For each of the block's columns, its position among them. */
  kept: Int32Array;
}

/** Puts the masked columns back, as NaN. */
export function unmasked(array: Dense, { width, kept }: ColumnMask): Dense {
  const wide = new Dense(array.rows, width).fill(Number.NaN);
  for (let i = 0; i < array.rows; i++) {
    for (let j = 0; j < array.cols; j++) wide.set(i, kept[j], array.get(i, j));
  }
  return wide;
}

export function keptColumns(array: Dense, kept: Int32Array): Dense {
  return kept.length === array.cols ? array : Dense.build(array.rows, kept.length, (i, j) => array.get(i, kept[j]));
}
