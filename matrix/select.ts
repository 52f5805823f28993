/** Chosen columns and rows of a distributed matrix. */
import { kernels } from '../kernels/index.ts';
import { Dense } from './dense.ts';
import type { DistributedMatrix, RowVisitor } from './distributed.ts';
import { isSparse, type Panel, type SparsePanel, sliceRows } from './panel.ts';
import type { Random } from './random.ts';
import { standardizeInto } from './standardize.ts';
import { PanelStore } from './stores/panel-store.ts';
import { Workspace } from './workspace.ts';

function pickSparse(
  { cols, values: out }: Dense,
  { rows, offsets, indices, values }: SparsePanel,
  positions: Int32Array,
): void {
  for (let i = 0; i < rows; i++) {
    for (let e = offsets[i]; e < offsets[i + 1]; e++) {
      if (positions[indices[e]] >= 0) out[i * cols + positions[indices[e]]] = values[e];
    }
  }
}

/** One pass that visits distinct columns of the stored values, exactly as they are. */
export function pickColumns(a: DistributedMatrix, columns: readonly number[], visit: RowVisitor): void {
  const space = new Workspace();
  const [indices, positions] = [Int32Array.from(columns), new Int32Array(a.cols).fill(-1)];
  for (const [position, j] of columns.entries()) positions[j] = position;
  a.pass(a.sparse ? 1024 : a.panelRows(512), (panel, start) => {
    const picked = space.take(panel.rows, columns.length);
    if (isSparse(panel)) pickSparse(picked.fill(0), panel, positions);
    else kernels.pickColumns(picked, panel, indices);
    visit(picked, start);
  });
}

/** Visits each of these rows that this rank has, with its position in the list. No other row is looked at. */
function eachRow(a: DistributedMatrix, rows: readonly number[], visit: (row: Panel, position: number) => void): void {
  const wanted = rows
    .map((row, position) => ({ row: row - a.shape.firstRow, position }))
    .filter(({ row }) => row >= 0 && row < a.block.rows)
    .sort((first, second) => second.row - first.row);
  let start = 0;
  for (const panel of a.block.panels(a.sparse ? 2 ** 14 : a.panelRows(8))) {
    for (let next = wanted.at(-1); next && next.row < start + panel.rows; next = wanted.at(-1)) {
      visit(sliceRows(panel, next.row - start, next.row - start + 1), next.position);
      wanted.pop();
    }
    if (wanted.length === 0) break;
    start += panel.rows;
  }
}

/** A few rows of A, dense, on every rank. */
export function pickRows(a: DistributedMatrix, rows: readonly number[]): Promise<Dense> {
  const picked = new Dense(rows.length, a.cols);
  eachRow(a, rows, (row, position) => standardizeInto(picked.slice(position, position + 1), row, a.standardization));
  return a.total(picked);
}

/** Some of A's rows as a matrix of their own, left on their ranks. The caller closes its block. */
export function keepRows(a: DistributedMatrix, rows: readonly number[]): Promise<DistributedMatrix> {
  const store = new PanelStore(a.context.budget, a.cols, a.sparse);
  eachRow(a, rows, (row) => store.append(row));
  return a.withRows(store);
}

/** One row at random from each of `count` equal runs of A's rows. */
export function sampleRows(a: DistributedMatrix, count: number, random: Random): number[] {
  const runs = Math.min(count, a.rows);
  const boundary = (run: number): number => Math.floor((run * a.rows) / runs);
  return Array.from({ length: runs }, (_, run) => {
    return boundary(run) + Math.floor(random.uniform(run) * (boundary(run + 1) - boundary(run)));
  });
}
