/** What may be a count of implicit feedback. */
import { kernels } from '../../kernels/index.ts';
import { listsOf, sliceRatings } from '../../matrix/ratings.ts';
import type { RatingsPart } from './part.ts';

function allPositive(values: Float64Array): boolean {
  for (let e = 0; e < values.length; e++) if (values[e] <= 0) return false;
  return true;
}

/** A count of 0 or less shows no preference, any more than no row does. Returns how many such rows it left out. */
export function keepPositive(part: RatingsPart): number {
  let dropped = 0;
  part.ratings = part.ratings.map((ratings) => {
    const { values } = ratings;
    if (allPositive(values)) return ratings;
    const positive = new Uint8Array(values.length);
    for (let e = 0; e < values.length; e++) positive[e] = Number(values[e] > 0);
    const kept = kernels.selectRatings(...listsOf(ratings), ...listsOf(ratings), positive, 1);
    dropped += values.length - kept;
    return sliceRatings(ratings, 0, kept);
  });
  return dropped;
}
