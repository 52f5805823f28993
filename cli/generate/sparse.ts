/** Stand-ins for the tweets of Elgamal et al. (2015), and for MovieLens 10M. */
import { sum } from '../../matrix/dense.ts';
import { permutation, type Random } from '../../matrix/random.ts';
import { fillNormal, type Size, type SparseRow, type SparseRows, zipf } from './workload.ts';

/** How often a column that is taken is drawn anew, before the next free one is used. */
const REDRAWS = 16;

/** Gives `length` distinct columns in ascending order, from a sequence of draws that may repeat. */
export function distinctColumns(cols: number): (length: number, draw: (index: number) => number) => Int32Array {
  const taken = new Uint8Array(cols);
  return (length, draw) => {
    const columns = new Int32Array(length);
    for (let at = 0, index = 0; at < length; at++) {
      let j = draw(index++);
      for (let tries = 0; taken[j]; tries++) j = tries < REDRAWS ? draw(index++) : (j + 1) % cols;
      taken[j] = 1;
      columns[at] = j;
    }
    for (const j of columns) taken[j] = 0;
    return columns.sort();
  };
}

/**
 * Each row has one of `rank` topics. Its words follow Zipf's law: half in an order that all topics share, and half in
 * the topic's own.
 */
export function tweets({ rows, cols, rank, perRow }: Size, random: Random): SparseRows {
  const [ofWords, ofLengths, ofRows] = [0, 1, 2].map((part) => random.stream(part));
  const vocabulary = permutation(cols, ofWords);
  const [place, topicOf, distinct] = [zipf(cols), zipf(rank, rank / 10), distinctColumns(cols)];
  const lengthOf = (i: number): number => Math.min(cols, Math.round(perRow * (0.5 + ofLengths.stream(i).uniform(0))));

  const row = (i: number): SparseRow => {
    const draws = ofRows.stream(i);
    const shift = Math.floor(((topicOf(draws.uniform(0)) + 1) * cols) / (rank + 1));
    const word = (index: number): number => vocabulary[(place(draws.uniform(index + 1)) + (index % 2) * shift) % cols];
    const indices = distinct(lengthOf(i), word);
    return { indices, values: new Float64Array(indices.length).fill(1) };
  };
  let entries = 0;
  for (let i = 0; i < rows; i++) entries += lengthOf(i);
  return { rows, cols, entries, row };
}

/** Log-normal numbers of ratings, from 1 to `cols` for each user, that add up to rows · perRow. */
export function activity({ rows, cols, perRow }: Size, random: Random): Int32Array {
  const weights = fillNormal(new Float64Array(rows), random).map(Math.exp);
  const counts = new Int32Array(rows);
  let weightLeft = sum(weights);
  let left = Math.round(rows * perRow);
  for (const [user, weight] of weights.entries()) {
    const later = rows - user - 1;
    const share = Math.round((left * weight) / Math.max(weight, weightLeft));
    counts[user] = Math.max(1, left - later * cols, Math.min(share, cols, left - later));
    left -= counts[user];
    weightLeft -= weight;
  }
  return counts;
}

const RATING = { mean: 3.5, bias: 0.4, interaction: 0.6, noise: 0.5 };

/** mean + the user's bias + the item's bias + a product of `rank` factors + noise, with the deviations in RATING. */
export function ratings(size: Size, random: Random): SparseRows {
  const { rows, cols, rank, perRow } = size;
  const [ofOrder, ofCounts, ofItems, ofUsers, ofChoices, ofNoise] = [0, 1, 2, 3, 4, 5].map((n) => random.stream(n));
  const [byPopularity, counts] = [permutation(cols, ofOrder), activity(size, ofCounts)];
  const [place, distinct] = [zipf(cols, 1 + cols / 200), distinctColumns(cols)];
  // An item or a user is its factors, followed by its bias.
  const items = fillNormal(new Float64Array(cols * (rank + 1)), ofItems);
  const weight = RATING.interaction / Math.sqrt(rank);

  const row = (i: number): SparseRow => {
    const user = fillNormal(new Float64Array(rank + 1), ofUsers.stream(i));
    const choices = ofChoices.stream(i);
    const indices = distinct(counts[i], (index) => byPopularity[place(choices.uniform(index))]);
    const values = fillNormal(new Float64Array(indices.length), ofNoise.stream(i)).map((noise, at) => {
      const item = indices[at] * (rank + 1);
      let rating = RATING.mean + RATING.bias * (user[rank] + items[item + rank]) + RATING.noise * noise;
      for (let d = 0; d < rank; d++) rating += weight * user[d] * items[item + d];
      return Math.round(100 * rating) / 100;
    });
    return { indices, values };
  };
  return { rows, cols, entries: Math.round(rows * perRow), row };
}
