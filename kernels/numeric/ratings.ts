/** Kernels that count, renumber and sort lists of ratings. Where they copy, an empty list of values stands for ones. */

/** Replaces each index by its entry in `numbers`. */
export function renumber(indices: Int32Array, numbers: Int32Array): void {
  for (let e = 0; e < indices.length; e++) indices[e] = numbers[indices[e]];
}

/** Adds to `counts` how often each index occurs. */
export function tally(counts: Int32Array, indices: Int32Array): void {
  for (let e = 0; e < indices.length; e++) counts[indices[e]]++;
}

/**
 * The second half of a counting sort. Rating e goes to place `next[b]++`, where its bucket b is `bucketOf[keys[e]]`,
 * or nowhere if that is negative. Ratings are taken `stride` apart, from `start` and round the end.
 * If `toUsers` is empty, the users are left out.
 */
export function bucketRatings(
  toUsers: Int32Array,
  toItems: Int32Array,
  toValues: Float64Array,
  users: Int32Array,
  items: Int32Array,
  values: Float64Array,
  next: Int32Array,
  bucketOf: Int32Array,
  keys: Int32Array,
  start: number,
  stride: number,
): void {
  for (let left = items.length, e = start; left > 0; left--, e = (e + stride) % items.length) {
    const bucket = bucketOf[keys[e]];
    if (bucket < 0) continue;
    const at = next[bucket]++;
    if (toUsers.length > 0) toUsers[at] = users[e];
    toItems[at] = items[e];
    if (toValues.length > 0) toValues[at] = values[e] ?? 1;
  }
}

/** Returns how many ratings have this lot, and copies as many of them as fit, in order. It can work in place. */
export function selectRatings(
  toUsers: Int32Array,
  toItems: Int32Array,
  toValues: Float64Array,
  users: Int32Array,
  items: Int32Array,
  values: Float64Array,
  lots: Uint8Array,
  lot: number,
): number {
  let count = 0;
  for (let e = 0; e < items.length; e++) {
    if (lots[e] !== lot) continue;
    if (count < toItems.length) {
      toUsers[count] = users[e];
      toItems[count] = items[e];
      if (toValues.length > 0) toValues[count] = values[e] ?? 1;
    }
    count++;
  }
  return count;
}

/** How many entries have the item of an earlier one in their row. `lastRows` is room for a number for each item. */
export function countRepeats(offsets: Int32Array, items: Int32Array, lastRows: Int32Array): number {
  lastRows.fill(0);
  let repeats = 0;
  for (let i = 1, e = 0; i < offsets.length; i++) {
    for (; e < offsets[i]; lastRows[items[e++]] = i) if (lastRows[items[e]] === i) repeats++;
  }
  return repeats;
}

/**
 * Keeps each row's last rating of an item, in the place of its first, and closes the gaps. With `add`, it keeps their
 * sum. Row i starts at `offsets[i]`, and `places` is room for a number for each item. Returns how many it dropped.
 */
export function dropRepeats(
  offsets: Int32Array,
  items: Int32Array,
  values: Float64Array,
  places: Int32Array,
  add: boolean,
): number {
  places.fill(-1);
  let [e, kept] = [0, 0];
  for (let i = 1; i < offsets.length; offsets[i++] = kept) {
    for (const first = kept, end = offsets[i]; e < end; e++) {
      const item = items[e];
      const repeated = places[item] >= first;
      if (!repeated) places[item] = kept++;
      items[places[item]] = item;
      values[places[item]] = repeated && add ? values[places[item]] + values[e] : values[e];
    }
  }
  return e - kept;
}

/** Adds what the items' biases leave of each rating to the total of its user, and returns the sum of their squares. */
export function addResiduals(
  totals: Float64Array,
  biases: Float64Array,
  users: Int32Array,
  items: Int32Array,
  values: Float64Array,
): number {
  let squares = 0;
  for (let e = 0; e < values.length; e++) {
    const residual = values[e] - biases[items[e]];
    totals[users[e]] += residual;
    squares += residual * residual;
  }
  return squares;
}
