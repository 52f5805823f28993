/** The first pass of a factorization: it surveys the columns, and takes the solver's first step on the way. */
import { type Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import { type GramianOperator, gramianOperator, VectorSpace } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { deviations, type Extra, survey } from '../matrix/survey.ts';
import { randomBasis } from './orthonormalize.ts';
import { withinRange } from './precision.ts';
import type { FirstStep } from './solver.ts';

export interface ColumnOptions {
  center: boolean;
  /** Divide each column by its standard deviation. */
  scale?: boolean;
  /** Multiply each column by its weight, after any scaling. */
  weights?: Float64Array;
}

export interface Plan extends Pick<Extra, 'gram'> {
  /** Vectors in the solver's first block, where that is to be multiplied. */
  width?: number;
  /** Whether the solver would use narrow products, if the data turns out to be within their range. */
  narrow?: boolean;
}

/** The standardized matrix A, and what is known of it. */
export interface Known {
  mean: Float64Array;
  /** Each column's divisor, which is 1 for a constant. */
  scale?: Float64Array;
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
  const { center, weights, random } = options;
  const space = new VectorSpace(a.cols, a.comm);
  // A product needs the columns' factors beforehand, and a scale is known only afterwards.
  const vectors = plan.width && !options.scale ? await randomBasis(space, plan.width, random) : undefined;
  const x = vectors && (await space.gatherColumns(vectors)).scaleRows((j) => weights?.[j] ?? 1);
  const surveyed = await survey(plan.narrow ? a.narrowed() : a, { center, gram: plan.gram, x });

  const { mean, gram, rounded, product } = surveyed;
  const deviation = deviations(surveyed, a.rows);
  const scale = options.scale ? deviation.map((value) => value || 1) : undefined;
  // What is left of a centred constant is rounding error, and a factor of zero removes it.
  const factor = mean.map((value, j) =>
    value !== 0 && surveyed.squares[j] === 0 ? 0 : (weights?.[j] ?? 1) / (scale?.[j] ?? 1),
  );
  const standardized = a.standardized({ shift: mean, factor }, deviation);
  const squares = surveyed.squares.map((total, j) => total * factor[j] ** 2);
  const totalSquares = sum(squares);
  const narrow = plan.narrow && withinRange(standardized, surveyed.squares);
  const images =
    product &&
    narrow === plan.narrow &&
    space.slice(product.scaleRows((j) => factor[j] / (totalSquares || 1)).transposed());
  return {
    mean,
    scale,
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
