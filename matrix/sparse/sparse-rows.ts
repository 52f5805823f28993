import { kernels } from '../../kernels/index.ts';
import type { NumericArray, RowBlock, SparsePanel } from '../panel.ts';
import type { MemoryBudget } from '../scratch.ts';
import { PanelStore } from '../stores/panel-store.ts';
import { RowSorter } from './row-sorter.ts';

const PANEL_ENTRIES = 1 << 16;
const PANEL_ROWS = 1 << 14;

/** Builds a sparse block row by row. A row's entries may come in any order, and duplicates are summed. */
export class SparseRows {
  private readonly store: PanelStore;
  private readonly offsets = new Int32Array(PANEL_ROWS + 1);
  private readonly sorter = new RowSorter();
  private indices = new Int32Array(2 * PANEL_ENTRIES);
  private values = new Float64Array(2 * PANEL_ENTRIES);
  private rows = 0;
  private entries = 0;

  constructor(budget: MemoryBudget, cols: number) {
    this.store = new PanelStore(budget, cols, true);
  }

  add(col: number, value: number): void {
    if (this.entries === this.indices.length) this.grow();
    this.indices[this.entries] = col;
    this.values[this.entries++] = value;
  }

  endRow(): void {
    this.entries = this.sorter.tidy(this.indices, this.values, this.offsets[this.rows], this.entries);
    this.offsets[++this.rows] = this.entries;
    if (this.rows === PANEL_ROWS || this.entries >= PANEL_ENTRIES) this.flush();
  }

  /** The rows of a panel, with the entries of column j moved to `places[j]`, or left out where that is −1. */
  addPicked({ rows, offsets, indices, values }: SparsePanel, places: Int32Array): void {
    for (let i = 0; i < rows; i++) {
      while (this.entries + offsets[i + 1] - offsets[i] > this.indices.length) this.grow();
      const [toIndices, toValues] = [this.indices, this.values];
      let count = this.entries;
      // The kept entries fall at random, so a branch on them would be mispredicted.
      for (let e = offsets[i], end = offsets[i + 1]; e < end; e++) {
        const place = places[indices[e]];
        toIndices[count] = place;
        toValues[count] = values[e];
        count += ~place >>> 31;
      }
      this.entries = count;
      this.endRow();
    }
  }

  /** Whole rows in CSR form, with offsets from 0. Those that are already in order are copied in bulk. */
  addRows(offsets: Int32Array, indices: Int32Array, values: NumericArray): void {
    const rows = offsets.length - 1;
    const ordered = kernels.rowsInOrder(offsets, indices, this.store.cols) === 1;
    if (!ordered) {
      for (let row = 0; row < rows; row++) {
        for (let i = offsets[row]; i < offsets[row + 1]; i++) this.add(indices[i], values[i]);
        this.endRow();
      }
      return;
    }
    this.flush();
    this.store.append({ rows, cols: this.store.cols, offsets, indices, values });
  }

  finish(): RowBlock {
    this.flush();
    return this.store;
  }

  private flush(): void {
    const { rows, offsets, indices, values, store } = this;
    if (rows > 0) store.append({ rows, cols: store.cols, offsets, indices, values });
    this.rows = this.entries = 0;
  }

  private grow(): void {
    const [indices, values] = [new Int32Array(2 * this.indices.length), new Float64Array(2 * this.values.length)];
    indices.set(this.indices);
    values.set(this.values);
    [this.indices, this.values] = [indices, values];
  }
}
