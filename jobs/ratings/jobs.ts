/** The jobs on ratings. Their code is loaded only by the ranks that run them. */
import type { Prediction, Recommendation } from '../../algorithms/ratings/recommender.ts';
import type { Training } from '../../algorithms/ratings/train.ts';
import { InputError } from '../../comm/errors.ts';
import { defineJob, type Outcome, requireK } from '../job.ts';
import {
  aliased,
  choice,
  file,
  flag,
  list,
  number,
  type Option,
  positive,
  repeated,
  type Values,
  whole,
} from '../option.ts';
import { type CommonOptions, INPUT, MEMORY, OUTPUT, PLACEMENT, SOLVER, TEXT } from '../options.ts';

/** An id is text. A number stands for its digits. */
export type Id = string | number | bigint;

/** How many ratings or pairs have a user, and how many an item, that training has not seen. */
export interface Unseen {
  users: number;
  items: number;
}

export interface RatingsOutcome extends Outcome, Training {
  /** How many there are in each set. */
  ratings: { train: number; validation: number; test: number };
  unseen?: Unseen;
  /** A prediction is the sum of this, the two biases, and the dot product of the factors. */
  mean: number;
}

export interface PredictOutcome extends Outcome {
  pairs: number;
  unseen: Unseen;
  /** The first predictions. */
  preview: Prediction[];
}

export interface RecommendOutcome extends Outcome {
  users: number;
  top: number;
  /** All the recommendations if users were named, or else the first. */
  preview: Recommendation[];
}

export const DEFAULT_TOP = 10;

const FIT = {
  k: whole('Number of factors', 1),
  test: file('Ratings to measure the model on, laid out as RATINGS is'),
  holdout: number(
    'In place of --test: the share of RATINGS to hold out',
    'above 0 and below 1',
    (share) => share > 0 && share < 1,
  ),
  validation: number(
    'Share of the training ratings that decides when to stop (default: 0.05, or 50,000 if that is fewer)',
    'at least 0 and below 1',
    (share) => share >= 0 && share < 1,
  ),
  lambda: number(
    'Penalty on the squares of factors and biases (default: set from the data)',
    '0 or more',
    (lambda) => lambda >= 0,
  ),
  lambdaScaling: choice("Multiply --lambda by a row's number of ratings as Spark does (the default), or not", [
    'count',
    'none',
  ]),
  nonnegative: flag('Keep the factors from being negative'),
};

const STEP = {
  step: aliased(['learning-rate'], positive('Multiplies the steps, which are set from the data (default: 1)')),
};

export const RECOMMEND = {
  user: repeated('A user to recommend to; may be repeated (default: every user)') as Option<Id | Id[]>,
  top: whole(`Items for each user (default: ${DEFAULT_TOP})`, 1),
};

export type FitOptions = Values<typeof FIT & typeof STEP> & CommonOptions;
export type RecommendValues = Values<typeof RECOMMEND>;

function inputOptions(roles: string) {
  return { format: INPUT.format, columns: list(`The columns of ${roles}: names, or positions from 0`), ...TEXT };
}

const FIT_SHARED = {
  Input: { ...inputOptions('the user, the item and the rating'), ...MEMORY },
  Solver: SOLVER,
  Output: OUTPUT,
  Placement: PLACEMENT,
};

function check(options: FitOptions): void {
  requireK(options);
  if (options.test !== undefined && options.holdout !== undefined) {
    throw new InputError('Give either --test or --holdout, not both.');
  }
  if (options.lambdaScaling !== undefined && options.lambda === undefined) {
    throw new InputError('--lambda-scaling says how to apply --lambda. Give that too, or neither.');
  }
}

export const dsgdJob = defineJob({
  name: 'dsgd',
  about: 'Factorize ratings by distributed stochastic gradient descent',
  operands: 'RATINGS…',
  examples: [
    ['dsgd ratings.csv -k 50 --holdout 0.1 -o model', 'Train on nine tenths, and measure on the rest'],
    ['dsgd plays.parquet -k 20 --columns listener,song,score -o model', 'Name the columns'],
  ],
  options: { ...FIT, ...STEP },
  shared: FIT_SHARED,
  check,
  run: async (context, options): Promise<RatingsOutcome> => (await import('./fit.ts')).fit('dsgd', context, options),
});

export const alsJob = defineJob({
  name: 'als',
  about: 'Factorize ratings by alternating least squares',
  operands: 'RATINGS…',
  examples: [['als train.csv -k 20 --test test.csv -o model', 'The same model on any number of ranks']],
  options: FIT,
  shared: FIT_SHARED,
  check,
  run: async (context, options): Promise<RatingsOutcome> => (await import('./fit.ts')).fit('als', context, options),
});

export const predictJob = defineJob({
  name: 'predict',
  about: 'Predict ratings with the result of dsgd or als',
  operands: 'MODEL PAIRS…',
  examples: [['predict model pairs.csv -o out', 'A rating for each user and item, in out/predictions.csv']],
  options: {},
  shared: { Input: inputOptions('the user and the item'), Output: OUTPUT, Placement: PLACEMENT },
  run: async (context): Promise<PredictOutcome> => (await import('./apply.ts')).predict(context),
});

export const recommendJob = defineJob({
  name: 'recommend',
  about: 'List the best items that users have not rated',
  operands: 'MODEL',
  examples: [
    ['recommend model --user 42', 'Ten items for one user, from the result of dsgd or als'],
    ['recommend model --top 5 -o out', 'Five for every user, in out/recommendations.csv'],
  ],
  options: RECOMMEND,
  shared: { Output: OUTPUT, Placement: PLACEMENT },
  run: async (context, options): Promise<RecommendOutcome> => (await import('./apply.ts')).recommend(context, options),
});
