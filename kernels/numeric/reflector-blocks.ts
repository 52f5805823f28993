/** How the reflectors of a stack, whose first `top` rows are triangular, are laid out as rows of eight numbers. */

export const WIDTH = 8;

export interface StackShape {
  rows: number;
  cols: number;
  top: number;
}

/** A block of reflections acts on rows [first, last) and on the rows from `rest` on. T, then V, start at row `at`. */
export interface Block {
  first: number;
  last: number;
  rest: number;
  at: number;
  end: number;
}

export function blocksOf({ rows, cols, top }: StackShape): Block[] {
  const blocks: Block[] = [];
  for (let first = 0, at = 0; first < Math.min(rows, cols); first += WIDTH) {
    const last = Math.min(first + WIDTH, rows);
    const rest = Math.max(last, top);
    const end = at + WIDTH + (last - first) + (rows - rest);
    blocks.push({ first, last, rest, at, end });
    at = end;
  }
  return blocks;
}

/** The rows that `triangulate` needs for its reflectors. */
export function reflectorRows(shape: StackShape, keep: boolean): number {
  return keep ? (blocksOf(shape).at(-1)?.end ?? 0) : shape.rows + WIDTH;
}
