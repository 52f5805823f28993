import type { SparsePanel } from '../panel.ts';
import type { Range } from '../partition.ts';
import { RowSorter } from './row-sorter.ts';
import { type Packed, placesOf } from './triplet-log.ts';

/** Turns entries into compressed rows, in buffers that it reuses. Repeated entries are summed in their given order. */
export class RowCompressor {
  private offsets = new Int32Array(0);
  private indices = new Int32Array(0);
  private values = new Float64Array(0);
  private readonly sorter = new RowSorter();

  /** `parts` hold the entries of `range`. The panel is valid until the next call. */
  compress(parts: Packed[], range: Range, cols: number): SparsePanel {
    const rows = range.end - range.start;
    const entries = parts.reduce((sum, part) => sum + part.length / 2, 0);
    if (this.offsets.length < rows + 2) this.offsets = new Int32Array(2 * rows + 2);
    if (this.indices.length < entries) {
      this.indices = new Int32Array(Math.ceil(1.25 * entries));
      this.values = new Float64Array(this.indices.length);
    }
    this.groupByRow(parts, range.start, rows);
    this.mergeRepeats(rows);
    return { rows, cols, offsets: this.offsets.subarray(0, rows + 1), indices: this.indices, values: this.values };
  }

  /** A counting sort. While it scatters, offsets[i + 1] is where row i's next entry goes. */
  private groupByRow(parts: Packed[], first: number, rows: number): void {
    const { offsets, indices, values } = this;
    offsets.fill(0, 0, rows + 2);
    for (const part of parts) {
      const places = placesOf(part);
      for (let at = 0; at < places.length; at += 4) offsets[places[at] - first + 2]++;
    }
    for (let i = 2; i < rows + 2; i++) offsets[i] += offsets[i - 1];
    for (const part of parts) {
      const places = placesOf(part);
      for (let at = 0; at < part.length; at += 2) {
        const to = offsets[places[2 * at] - first + 1]++;
        indices[to] = places[2 * at + 1];
        values[to] = part[at + 1];
      }
    }
  }

  private mergeRepeats(rows: number): void {
    const { offsets, indices, values, sorter } = this;
    for (let i = 0, start = 0; i < rows; i++) {
      const end = offsets[i + 1];
      offsets[i + 1] = sorter.tidy(indices, values, start, end, offsets[i]);
      start = end;
    }
  }
}
