/** A stand-in for a log of plays, whose users choose by taste as well as by popularity. */
import { permutation, type Random } from '../../matrix/random.ts';
import { firstFrom } from '../../matrix/ratings.ts';
import { activity, distinctColumns } from './sparse.ts';
import { fillNormal, type Size, type SparseRow, type SparseRows, zipf } from './workload.ts';

/** A taste multiplies an item's popularity by a log-normal number, whose logarithm has this deviation. */
const PARTIALITY = 2;
/** The shares of a user's choices that follow the user's first, second and third taste, added up. */
const SHARES = [0.6, 0.85, 1];

interface Taste {
  /** For each item, a standard normal number. */
  liking: Float64Array;
  /** Maps a uniform number to an item. */
  choose(uniform: number): number;
}

function tasteOf(popularity: Float64Array, random: Random): Taste {
  const liking = fillNormal(new Float64Array(popularity.length), random);
  let total = 0;
  const totals = liking.map((liked, item) => (total += popularity[item] * Math.exp(PARTIALITY * liked)));
  return { liking, choose: (uniform) => firstFrom(totals, uniform * total) };
}

/** Each user has three of `rank` tastes. Counts have a heavy tail, and are higher for what the first taste likes. */
export function plays(size: Size, random: Random): SparseRows {
  const { rows, cols, rank, perRow } = size;
  const [ofOrder, ofCounts, ofTastes, ofUsers, ofChoices, ofNoise] = [0, 1, 2, 3, 4, 5].map((n) => random.stream(n));
  const popularity = Float64Array.from(permutation(cols, ofOrder), (place) => 1 / (place + 1 + cols / 200));
  const tastes = Array.from({ length: rank }, (_, taste) => tasteOf(popularity, ofTastes.stream(taste)));
  const [counts, tasteAt, distinct] = [activity(size, ofCounts), zipf(rank, rank / 4), distinctColumns(cols)];

  const row = (i: number): SparseRow => {
    const own = SHARES.map((_, place) => tastes[tasteAt(ofUsers.stream(i).uniform(place))]);
    const choices = ofChoices.stream(i);
    const indices = distinct(counts[i], (index) => {
      const draw = choices.uniform(2 * index);
      return own[SHARES.findIndex((share) => draw < share)].choose(choices.uniform(2 * index + 1));
    });
    const noise = fillNormal(new Float64Array(indices.length), ofNoise.stream(i));
    return { indices, values: noise.map((z, at) => Math.ceil(Math.exp(z + own[0].liking[indices[at]] / 2))) };
  };
  return { rows, cols, entries: Math.round(rows * perRow), row };
}
