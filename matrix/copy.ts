/** Copying a panel of any element type into some columns of a wider one, whose rows are `stride` long. */
import { kernels } from '../kernels/index.ts';
import type { DensePanel, NumericArray } from './panel.ts';

/** Rows transposed together, so that both the reads and the writes use whole cache lines. */
const TILE_ROWS = 16;
/** From this length a row is copied faster by a call than by a loop. */
const LONG_ROW = 48;

export function copyInto({ rows, cols, values }: DensePanel, target: NumericArray, stride: number, col: number): void {
  for (let i = 0, from = 0, to = col; i < rows; i++, from += cols, to += stride) {
    if (cols >= LONG_ROW) target.set(values.subarray(from, from + cols), to);
    else for (let j = 0; j < cols; j++) target[to + j] = values[from + j];
  }
}

export function transposeInto({ rows, cols, values }: DensePanel, target: NumericArray, stride: number, col = 0): void {
  if (values.constructor === target.constructor) {
    kernels.transpose({ rows: cols, cols: rows, stride, values: target.subarray(col) }, { rows, cols, values });
    return;
  }
  for (let top = 0; top < rows; top += TILE_ROWS) {
    const count = Math.min(TILE_ROWS, rows - top);
    for (let j = 0; j < cols; j++) {
      let from = top * cols + j;
      for (let to = j * stride + col + top, end = to + count; to < end; to++, from += cols) target[to] = values[from];
    }
  }
}
