/** Ways to choose a few of many values, so that a figure costs the same at any size of input. */
import { range } from './chart.ts';

const OUTLINE_BINS = 300;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** One index from each of `most` equal runs. Its place in the run varies, so that no period in the data is locked on to. */
export function sample(length: number, most: number): number[] {
  if (length <= most) return range(length);
  const start = (run: number): number => Math.floor((run * length) / most);
  return range(most).map((run) => start(run) + Math.floor(((run * GOLDEN) % 1) * (start(run + 1) - start(run))));
}

/** The indices of the least and the greatest value in each of a few hundred runs: a line through them loses no peak. */
export function outline(values: ArrayLike<number>): number[] {
  const width = Math.ceil(values.length / OUTLINE_BINS);
  const kept: number[] = [];
  for (let start = 0; start < values.length; start += width) {
    let low = -1;
    let high = -1;
    for (let i = start, end = Math.min(start + width, values.length); i < end; i++) {
      if (Number.isNaN(values[i])) continue;
      if (low < 0 || values[i] < values[low]) low = i;
      if (high < 0 || values[i] > values[high]) high = i;
    }
    if (low >= 0) kept.push(Math.min(low, high));
    if (low !== high) kept.push(Math.max(low, high));
  }
  return kept;
}

/** The indices of the values of greatest magnitude, greatest first. */
export function largest(values: Float64Array, most: number): number[] {
  const top: number[] = [];
  let bar = -1;
  for (let i = 0; i < values.length; i++) {
    const size = Math.abs(values[i]);
    if (!(size > bar)) continue;
    let place = Math.min(top.length, most - 1);
    for (; place > 0 && Math.abs(values[top[place - 1]]) < size; place--) top[place] = top[place - 1];
    top[place] = i;
    if (top.length === most) bar = Math.abs(values[top[most - 1]]);
  }
  return top;
}
