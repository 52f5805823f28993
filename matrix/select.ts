/** Chosen columns and rows of a distributed matrix. */
import { Dense } from './dense.ts';
import type { DistributedMatrix, RowVisitor } from './distributed.ts';
import { isSparse, type Panel, sliceRows } from './panel.ts';
import type { Random } from './random.ts';
import { widen } from './standardize.ts';
import { PanelStore } from './stores/panel-store.ts';
import { Workspace } from './workspace.ts';

/** One pass that shows distinct columns of the stored values, exactly as they are. */
export function pickColumns(a: DistributedMatrix, columns: readonly number[], visit: RowVisitor): void {
  const space = new Workspace();
  const { length } = columns;
  const positions = new Int32Array(a.cols).fill(-1);
  for (const [position, j] of columns.entries()) positions[j] = position;
  a.pass(a.sparse ? 1024 : a.panelRows(64), (panel, start) => {
    const picked = space.take(panel.rows, length).fill(0);
    for (let i = 0; i < panel.rows; i++) {
      if (isSparse(panel)) {
        for (let e = panel.offsets[i]; e < panel.offsets[i + 1]; e++) {
          const position = positions[panel.indices[e]];
          if (position >= 0) picked.values[i * length + position] = panel.values[e];
        }
      } else {
        for (let c = 0; c < length; c++) picked.values[i * length + c] = panel.values[i * panel.cols + columns[c]];
      }
    }
    visit(picked, start);
  });
}

/** Shows each of these rows that this rank has, with its position in the list. No other row is looked at. */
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
  eachRow(a, rows, (row, position) => widen(picked.slice(position, position + 1), row, a.standardization));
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
