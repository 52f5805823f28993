/** Every kernel in plain TypeScript: its specification, its test oracle, and the fallback where there is no compiler. */

export * from './decoding/blosc.ts';
export { intern, parseRatings } from './decoding/ids.ts';
export * from './decoding/parquet.ts';
export * from './decoding/snappy.ts';
export { parsePairs, parseRecords } from './decoding/text.ts';
export * from './numeric/add.ts';
export { decode, surveyCoded } from './numeric/coded.ts';
export * from './numeric/entries.ts';
export { roundFactors, squaredError, weighRows } from './numeric/factors.ts';
export * from './numeric/gaps.ts';
export * from './numeric/gram.ts';
export * from './numeric/householder.ts';
export * from './numeric/implicit.ts';
export * from './numeric/preparation.ts';
export * from './numeric/products.ts';
export { randomize } from './numeric/random.ts';
export * from './numeric/ratings.ts';
export * from './numeric/ridge.ts';
export * from './numeric/sgd.ts';
export * from './numeric/shortlist.ts';
export * from './numeric/sparse.ts';
export {
  combine,
  combine as narrowCombine,
  drain,
  gramian,
  gramian as narrowGramian,
  interleave,
  project,
  project as narrowProject,
} from './numeric/sweep.ts';
export * from './numeric/tridiagonal.ts';
