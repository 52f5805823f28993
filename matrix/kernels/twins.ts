/** Every kernel in plain TypeScript: its specification, its test oracle, and the fallback where there is no compiler. */
export * from './entries.ts';
export { roundFactors, sgd, solveRows, squaredError, weighRows } from './factors.ts';
export * from './gaps.ts';
export * from './gram.ts';
export * from './householder.ts';
export { intern, parseRatings } from './ids.ts';
export * from './products.ts';
export * from './ratings.ts';
export * from './snappy.ts';
export * from './sparse.ts';
export {
  combine,
  combine as narrowCombine,
  drain,
  gramian,
  gramian as narrowGramian,
  interleave,
  project,
  project as narrowProject,
} from './sweep.ts';
export { parsePairs, parseRecords } from './text.ts';
export * from './tridiagonal.ts';
