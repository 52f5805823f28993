import type { SparsePanel } from './panel.ts';
import type { Range } from './partition.ts';
import { type Packed, placesOf } from './triplet-log.ts';

/** Up to this length a row is sorted by insertion. */
const SHORT_ROW = 48;

/** Turns entries into compressed rows, in buffers that it reuses. Repeated entries are summed in their given order. */
export class RowCompressor {
  private offsets = new Int32Array(0);
  private indices = new Int32Array(0);
  private values = new Float64Array(0);
  private keys = new BigUint64Array(0);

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
    const { offsets, indices, values } = this;
    for (let i = 0, start = 0, kept = 0; i < rows; i++) {
      const end = offsets[i + 1];
      let rising = start + 1;
      while (rising < end && indices[rising - 1] < indices[rising]) rising++;
      if (rising >= end && kept === start) kept = end;
      else {
        if (rising < end) this.sortRow(start, end);
        for (let e = start; e < end; e++) {
          if (e > start && indices[e] === indices[kept - 1]) values[kept - 1] += values[e];
          else {
            indices[kept] = indices[e];
            values[kept++] = values[e];
          }
        }
      }
      offsets[i + 1] = kept;
      start = end;
    }
  }

  private sortRow(start: number, end: number): void {
    if (end - start <= SHORT_ROW) this.sortByInsertion(start, end);
    else this.sortByKeys(start, end);
  }

  private sortByInsertion(start: number, end: number): void {
    const { indices, values } = this;
    for (let e = start + 1; e < end; e++) {
      const index = indices[e];
      const value = values[e];
      let to = e;
      for (; to > start && indices[to - 1] > index; to--) {
        indices[to] = indices[to - 1];
        values[to] = values[to - 1];
      }
      indices[to] = index;
      values[to] = value;
    }
  }

  /** A key has the column in its high half and the entry's place in its low half, which the value then replaces. */
  private sortByKeys(start: number, end: number): void {
    const { indices, values } = this;
    const length = end - start;
    if (this.keys.length < length) this.keys = new BigUint64Array(2 * length);
    const halves = new Int32Array(this.keys.buffer);
    const sorted = new Float64Array(this.keys.buffer, 0, length);
    for (let e = 0; e < length; e++) {
      halves[2 * e] = start + e;
      halves[2 * e + 1] = indices[start + e];
    }
    this.keys.subarray(0, length).sort();
    for (let e = 0; e < length; e++) {
      indices[start + e] = halves[2 * e + 1];
      sorted[e] = values[halves[2 * e]];
    }
    values.set(sorted, start);
  }
}
