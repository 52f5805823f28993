/** Up to this length a row is sorted by insertion. */
const SHORT_ROW = 48;

function rises(indices: Int32Array, start: number, end: number): boolean {
  for (let e = start + 1; e < end; e++) if (indices[e] <= indices[e - 1]) return false;
  return true;
}

function sortByInsertion(indices: Int32Array, values: Float64Array, start: number, end: number): void {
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

/** Puts the entries of a sparse row in rising order of column. Those that share one are summed in their given order. */
export class RowSorter {
  private keys = new BigUint64Array(0);

  /** Moves the entries in [start, end) to `to` ≤ `start` and on, and returns their new end. */
  tidy(indices: Int32Array, values: Float64Array, start: number, end: number, to = start): number {
    if (rises(indices, start, end)) {
      if (to === start) return end;
    } else if (end - start <= SHORT_ROW) sortByInsertion(indices, values, start, end);
    else this.sortByKeys(indices, values, start, end);
    let kept = to;
    for (let e = start; e < end; e++) {
      if (e > start && indices[e] === indices[kept - 1]) values[kept - 1] += values[e];
      else {
        indices[kept] = indices[e];
        values[kept++] = values[e];
      }
    }
    return kept;
  }

  /** A key has the column in its high half and the entry's place in its low half, which the value then replaces. */
  private sortByKeys(indices: Int32Array, values: Float64Array, start: number, end: number): void {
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
