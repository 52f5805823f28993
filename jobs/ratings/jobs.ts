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
  IMPLICIT,
  MODEL_ARRAYS,
  PREDICT_ARRAYS,
  type PredictOutcome,
  type RatingsOutcome,
  RECOMMEND,
  RECOMMEND_ARRAYS,
  type RecommendOutcome,
  type RecommendValues,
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
  if (!options.implicit && (options.alpha ?? options.confidence) !== undefined) {
    throw new InputError('--alpha and --confidence weigh the counts of implicit feedback. Give --implicit too.');
  }
  if (options.implicit && (options.nonnegative || options.lambdaScaling === 'count')) {
    throw new InputError('--nonnegative and --lambda-scaling count are for ratings. Leave them out with --implicit.');
  }
}

function checkList({ user, items, similar }: RecommendValues): void {
  if ([user, items, similar].filter((given) => given !== undefined).length > 1) {
    throw new InputError('Give only one of --user, --items and --similar.');
  }
}

function hasLongList({ user, items, similar, top = DEFAULT_TOP }: RecommendValues, users = 0): boolean {
  return top * ((items ?? similar) === undefined ? ((user as Id[])?.length ?? users) : 1) > BRIEF_LIST;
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
  about: 'Factorize ratings, or clicks and plays, by alternating least squares',
  operands: 'RATINGS…',
  examples: [
    ['als train.csv -k 20 --test test.csv -o model', 'The same model on any number of ranks'],
    ['als plays.csv -k 64 --implicit --holdout 0.1 -o model', 'A model for recommending, measured against popularity'],
  ],
  options: { ...FIT, ...IMPLICIT },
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
  about: 'List the best items that users have not rated, or similar items',
  operands: 'MODEL',
  takesModel: true,
  examples: [
    ['recommend model --user 42', 'Ten items for one user, from the result of dsgd or als'],
    ['recommend model --top 5 -o out', 'Five for every user, in out/recommendations.csv'],
    ['recommend model --items Up,Jaws', 'For someone who was not in training'],
    ['recommend model --similar Jaws --min-ratings 20', 'The items most like one, among the well known'],
  ],
  options: RECOMMEND,
  shared: { Output: OUTPUT, Placement: PLACEMENT },
  arrays: RECOMMEND_ARRAYS,
  describe: describeRecommendations,
  check: checkList,
  hasLongStep: (options, model) => hasLongList(options, model?.shape[0]),
  headline: ({ input, method }) => `recommend from ${plain(input)}, a model made by ${method}`,
  run: async (context, options): Promise<RecommendOutcome> => (await import('./apply.ts')).recommend(context, options),
});
