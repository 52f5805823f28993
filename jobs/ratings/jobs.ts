/** The jobs on ratings. Their code is loaded only by the ranks that run them. */
import { InputError } from '../../base/errors.ts';
import { plain } from '../../base/text.ts';
import { defineJob, requireK } from '../job.ts';
import { list } from '../options/declare.ts';
import { INPUT, MEMORY, OUTPUT, PLACEMENT, SOLVER, TEXT } from '../options/shared.ts';
import {
  DEFAULT_TOP,
  FIT,
  type FitOptions,
  type Id,
  MODEL_ARRAYS,
  PREDICT_ARRAYS,
  type PredictOutcome,
  type RatingsOutcome,
  RECOMMEND,
  RECOMMEND_ARRAYS,
  type RecommendOutcome,
  STEP,
} from './declaration.ts';
import { describePredictions, describeRecommendations, describeTraining } from './describe.ts';

/** Recommendations that are written in a few milliseconds. */
const BRIEF_LIST = 2 ** 13;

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

const TRAINING = { shared: FIT_SHARED, arrays: MODEL_ARRAYS, check, describe: describeTraining };

export const dsgdJob = defineJob({
  name: 'dsgd',
  about: 'Factorize ratings by distributed stochastic gradient descent',
  operands: 'RATINGS…',
  examples: [
    ['dsgd ratings.csv -k 50 --holdout 0.1 -o model', 'Train on nine tenths, and measure on the rest'],
    ['dsgd plays.parquet -k 20 --columns listener,song,score -o model', 'Name the columns'],
  ],
  options: { ...FIT, ...STEP },
  ...TRAINING,
  acronym: 'DSGD',
  run: async (context, options): Promise<RatingsOutcome> => (await import('./fit.ts')).fit('dsgd', context, options),
});

export const alsJob = defineJob({
  name: 'als',
  about: 'Factorize ratings by alternating least squares',
  operands: 'RATINGS…',
  examples: [['als train.csv -k 20 --test test.csv -o model', 'The same model on any number of ranks']],
  options: FIT,
  ...TRAINING,
  acronym: 'ALS',
  run: async (context, options): Promise<RatingsOutcome> => (await import('./fit.ts')).fit('als', context, options),
});

export const predictJob = defineJob({
  name: 'predict',
  about: 'Predict ratings with the result of dsgd or als',
  operands: 'MODEL PAIRS…',
  takesModel: true,
  examples: [['predict model pairs.csv -o out', 'A rating for each user and item, in out/predictions.csv']],
  options: {},
  shared: { Input: inputOptions('the user and the item'), Output: OUTPUT, Placement: PLACEMENT },
  arrays: PREDICT_ARRAYS,
  describe: describePredictions,
  headline: ({ input, method }) => `predict of ${plain(input)} with a model made by ${method}`,
  run: async (context): Promise<PredictOutcome> => (await import('./apply.ts')).predict(context),
});

export const recommendJob = defineJob({
  name: 'recommend',
  about: 'List the best items that users have not rated',
  operands: 'MODEL',
  takesModel: true,
  examples: [
    ['recommend model --user 42', 'Ten items for one user, from the result of dsgd or als'],
    ['recommend model --top 5 -o out', 'Five for every user, in out/recommendations.csv'],
  ],
  options: RECOMMEND,
  shared: { Output: OUTPUT, Placement: PLACEMENT },
  arrays: RECOMMEND_ARRAYS,
  describe: describeRecommendations,
  hasLongStep: ({ user, top = DEFAULT_TOP }, model) => top * ((user as Id[])?.length ?? model?.shape[0]) > BRIEF_LIST,
  headline: ({ input, method }) => `recommend from ${plain(input)}, a model made by ${method}`,
  run: async (context, options): Promise<RecommendOutcome> => (await import('./apply.ts')).recommend(context, options),
});
