/**
 * What is done to the columns before a solver sees them. Each step is fitted once, gives a number for each column, is
 * saved with the model under its name, and is replayed on new rows. Together they make (stored − shift)·factor.
 */
import { type Standardization, unchanged } from '../../matrix/standardize.ts';

export interface PreparationOptions {
  /** Divide each column by its standard deviation. */
  scale?: boolean;
  /** Multiply each column by its weight, after any scaling. */
  weights?: Float64Array;
}

/** Of the stored columns. */
export interface ColumnStatistics {
  /** Zeros, unless the columns are centred. */
  mean: Float64Array;
  /** The sum of squares about `mean`: exactly zero for a constant. */
  squares: Float64Array;
  /** The number of values that column j has. */
  count(j: number): number;
}

interface Step {
  /** Gives nothing where the step was not asked for. */
  fit(statistics: ColumnStatistics, options: PreparationOptions): Float64Array | undefined;
  /** Adds the step to column j's shift and factor. */
  apply(to: Standardization, j: number, value: number): void;
}

/** In the order in which they apply. */
const STEPS = {
  mean: {
    fit: ({ mean }) => mean,
    apply({ shift, factor }, j, mean) {
      shift[j] += mean / factor[j];
    },
  },
  scale: {
    // A constant is divided by 1.
    fit: ({ squares, count }, { scale }) =>
      scale ? squares.map((total, j) => Math.sqrt(total / Math.max(1, count(j) - 1)) || 1) : undefined,
    apply({ factor }, j, deviation) {
      factor[j] /= deviation;
    },
  },
  weights: {
    fit: (_, { weights }) => weights,
    apply({ factor }, j, weight) {
      factor[j] *= weight;
    },
  },
} satisfies Record<string, Step>;

export type StepName = keyof typeof STEPS;
export const STEP_NAMES = Object.keys(STEPS) as StepName[];

export type Preparation = Partial<Record<StepName, Float64Array>> & { mean: Float64Array };

/** Gathers a preparation from each step's numbers. */
export function preparationOf(numbersOf: (name: StepName) => Float64Array | undefined): Preparation {
  return Object.fromEntries(STEP_NAMES.map((name) => [name, numbersOf(name)])) as Preparation;
}

export function standardizationOf(preparation: Preparation): Standardization {
  const { shift, factor } = unchanged(preparation.mean.length);
  const whole = { shift: shift.slice(), factor: factor.slice() };
  for (const name of STEP_NAMES) {
    const numbers = preparation[name] ?? [];
    for (let j = 0; j < numbers.length; j++) STEPS[name].apply(whole, j, numbers[j]);
  }
  return whole;
}

/** Also gives what standardizes the rows that it was fitted to, and each column's sum of squares after that. */
export function fitPreparation(
  statistics: ColumnStatistics,
  options: PreparationOptions,
): { preparation: Preparation; standardization: Standardization; squares: Float64Array } {
  const preparation = preparationOf((name) => STEPS[name].fit(statistics, options));
  const standardization = standardizationOf(preparation);
  const { factor, shift } = standardization;
  // What is left of a centred constant is rounding error, and a factor of zero removes it.
  for (let j = 0; j < factor.length; j++) if (shift[j] !== 0 && statistics.squares[j] === 0) factor[j] = 0;
  return { preparation, standardization, squares: statistics.squares.map((total, j) => total * factor[j] ** 2) };
}

/** Each column's factor, if no step but centring needs the statistics, so that a product can be formed along with them. */
export function factorsKnownAhead(cols: number, { scale, weights }: PreparationOptions): Float64Array | undefined {
  return scale ? undefined : (weights ?? unchanged(cols).factor);
}
