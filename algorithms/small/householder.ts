/** Blocked Householder QR of a stack of rows whose first `top` rows are upper triangular already. */
import type { Dense } from '../../matrix/dense.ts';
import { kernels } from '../../matrix/kernels/index.ts';
import type { Workspace } from '../../matrix/workspace.ts';

const WIDTH = 8;

export interface StackShape {
  rows: number;
  cols: number;
  top: number;
}

/** A block of reflections acts on rows [first, last) and on the rows from `rest` on. T, then V, start at row `at`. */
interface Block {
  first: number;
  last: number;
  rest: number;
  at: number;
  end: number;
}

function blocksOf({ rows, cols, top }: StackShape): Block[] {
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

/** Leaves R in the stack's first rows. With `keep`, what it returns holds all the reflectors, for `applyQ`. */
export function triangulate(stack: Dense, top: number, room: Workspace, keep: boolean): Dense {
  const { rows, cols } = stack;
  const blocks = blocksOf({ rows, cols, top });
  const reflectors = room.take(keep ? (blocks.at(-1)?.end ?? 0) : rows + WIDTH, WIDTH);
  for (const { first, last, rest, at, end } of blocks) {
    const from = keep ? at : 0;
    const t = reflectors.slice(from, from + WIDTH);
    const v = reflectors.slice(from + WIDTH, from + end - at);
    const edge = Math.min(first + WIDTH, cols);
    kernels.factorStrip(v, t, stack.slice(first, last, first, edge), stack.slice(rest, rows, first, edge));
    kernels.reflect(v, t, stack.slice(first, last, edge), stack.slice(rest, rows, edge), true);
  }
  for (let i = top; i < Math.min(rows, cols); i++) stack.row(i).fill(0, 0, i);
  return reflectors;
}

/** Multiplies C, which has the stack's number of rows, by Q in place. */
export function applyQ(shape: StackShape, reflectors: Dense, c: Dense): Dense {
  for (const { first, last, rest, at, end } of blocksOf(shape).reverse()) {
    const [t, v] = [reflectors.slice(at, at + WIDTH), reflectors.slice(at + WIDTH, end)];
    kernels.reflect(v, t, c.slice(first, last), c.slice(rest, shape.rows), false);
  }
  return c;
}
