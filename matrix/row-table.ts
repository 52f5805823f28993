import { bytesOf } from '../base/storage.ts';
import { Dense } from './dense.ts';
import type { DistributedMatrix, RowVisitor } from './distributed.ts';
import { type MemoryBudget, ScratchFile } from './scratch.ts';
import { Workspace } from './workspace.ts';

/** A few numbers for each of this rank's rows of A, zero at first: in memory if they fit, else in a scratch file. */
export class RowTable {
  readonly rows: number;
  private readonly budget: MemoryBudget;
  private readonly place: Dense | ScratchFile;
  private readonly space = new Workspace();

  constructor(
    a: DistributedMatrix,
    readonly cols: number,
  ) {
    this.rows = a.block.rows;
    this.budget = a.context.budget;
    const bytes = 8 * this.rows * cols;
    this.place = this.budget.take(bytes) ? new Dense(this.rows, cols) : new ScratchFile();
    if (this.place instanceof ScratchFile && bytes > 0) this.place.write(new Uint8Array(1), bytes - 1);
  }

  /** Read-only, and valid until the next read. */
  readonly read = (start: number, count: number): Dense => {
    if (this.place instanceof Dense) return this.place.slice(start, start + count);
    const rows = this.space.take(count, this.cols);
    this.place.read(bytesOf(rows.values), 8 * start * this.cols);
    return rows;
  };

  readonly write: RowVisitor = (rows, start) => {
    if (this.place instanceof Dense) this.place.slice(start, start + rows.rows).assign(rows);
    else this.place.write(bytesOf(this.space.take(rows.rows, this.cols).assign(rows).values), 8 * start * this.cols);
  };

  close(): void {
    if (this.place instanceof Dense) this.budget.release(8 * this.rows * this.cols);
    else this.place.close();
  }
}
