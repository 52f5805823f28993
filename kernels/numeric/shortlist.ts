/**
 * Lists of the best entries so far. List i is row i of `scores` and of `numbers`, as a heap with the worst entry first.
 * Of two entries that tie, the one with the lower number is better. An empty place has −∞ and −1.
 */
import type { View } from '../view.ts';

/** Puts an entry in place of the worst of the `size` entries from `first` on. */
function replaceWorst(
  scores: Float64Array,
  numbers: Int32Array,
  first: number,
  size: number,
  score: number,
  number: number,
): void {
  let at = first;
  for (let child = first + 1; child < first + size; at = child, child = 2 * at - first + 1) {
    const next = child + 1;
    if (next < first + size && isWorse(scores[next], numbers[next], scores[child], numbers[child])) child = next;
    if (!isWorse(scores[child], numbers[child], score, number)) break;
    scores[at] = scores[child];
    numbers[at] = numbers[child];
  }
  scores[at] = score;
  numbers[at] = number;
}

function isWorse(score: number, number: number, otherScore: number, otherNumber: number): boolean {
  return score < otherScore || (score === otherScore && number > otherNumber);
}

/**
 * Offers row r of `offers` to list `lists[r]`, which is below 32. Column j is the entry with the number `offered[j]`,
 * which list i passes over if bit i of `exclusions[offered[j]]` is set.
 */
export function shortlist(
  scores: View,
  numbers: Int32Array,
  lists: Int32Array,
  offers: View,
  offered: Int32Array,
  exclusions: Int32Array,
): void {
  for (let r = 0; r < offers.rows; r++) {
    const first = lists[r] * scores.cols;
    for (let j = 0; j < offers.cols; j++) {
      const score = offers.values[r * offers.stride + j];
      if (!isWorse(scores.values[first], numbers[first], score, offered[j])) continue;
      if (exclusions[offered[j]] & (1 << lists[r])) continue;
      replaceWorst(scores.values, numbers, first, scores.cols, score, offered[j]);
    }
  }
}

/** Turns each heap into a list with the best entry first, and any empty places last. */
export function sortShortlists({ rows, cols, values }: View, numbers: Int32Array): void {
  for (let first = 0; first < rows * cols; first += cols) {
    for (let last = first + cols - 1; last > first; last--) {
      const [score, number] = [values[first], numbers[first]];
      replaceWorst(values, numbers, first, last - first, values[last], numbers[last]);
      values[last] = score;
      numbers[last] = number;
    }
  }
}
