/** The first pass of a factorization: it surveys the columns, and takes the solver's first step on the way. */

import { type Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { type GramianOperator, gramianOperator, VectorSpace } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { deviations, type Extra, survey } from '../matrix/survey.ts';
import { randomBasis } from './orthonormalize.ts';
import { withinRange } from './precision.ts';
import {
  factorsKnownAhead,
  fitPreparation,
  type Preparation,
  type PreparationOptions,
} from './preparation/standardization.ts';
import type { FirstStep } from './solver.ts';

export interface ColumnOptions extends PreparationOptions {
  center: boolean;
}

export interface Plan extends Pick<Extra, 'gram'> {
  /** Vectors in the solver's first block, where that is to be multiplied. */
  width?: number;
  /** Whether the solver would use narrow products, if the data turns out to be within their range. */
  narrow?: boolean;
}

/** The standardized matrix A, and what is known of it. */
export interface Known {
  preparation: Preparation;
  standardized: DistributedMatrix;
  /** The sum of squares of each of A's columns, and of them all. */
  squares: Float64Array;
  totalSquares: number;
  /** The lowest stored value in each column. */
  lows: Float64Array;
  /** AᵀA / totalSquares. */
  operator: GramianOperator;
  /** AᵀA itself, and whether it is of rounded entries. */
  gram?: Dense;
  rounded?: boolean;
  /** By the narrow operator, if there is one. */
  first?: FirstStep;
}

export async function firstPass(
  a: DistributedMatrix,
  options: ColumnOptions & { random: Random },
  plan: Plan,
): Promise<Known> {
  const { center, random } = options;
  const space = new VectorSpace(a.cols, a.comm);
  const ahead = factorsKnownAhead(a.cols, options);
  const vectors = plan.width && ahead ? await randomBasis(space, plan.width, random) : undefined;
  const x = vectors && ahead && (await space.gatherColumns(vectors)).scaleRows((j) => ahead[j]);
  const surveyed = await survey(plan.narrow ? a.narrowed() : a, { center, gram: plan.gram, x });

  const { gram, rounded, product } = surveyed;
  const { preparation, standardization, squares } = fitPreparation({ ...surveyed, count: () => a.rows }, options);
  const { factor } = standardization;
  const standardized = a.standardized(standardization, deviations(surveyed, a.rows));
  const totalSquares = sum(squares);
  const narrow = plan.narrow && withinRange(standardized, surveyed.squares);
  const images =
    product &&
    narrow === plan.narrow &&
    space.slice(product.scaleRows((j) => factor[j] / (totalSquares || 1)).transposed());
  return {
    preparation,
    standardized,
    squares,
    totalSquares,
    lows: surveyed.lows,
    operator: gramianOperator(standardized, totalSquares, { narrow }),
    gram: gram?.scaleColumns(factor).scaleRows((j) => factor[j]),
    rounded,
    first: vectors && images ? { vectors, images: images.copy() } : undefined,
  };
}
