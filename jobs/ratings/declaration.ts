/** What the jobs on ratings take, save and report. docs/ratings.md describes the files. */
import type { Confidence } from '../../algorithms/ratings/confidence.ts';
import type { Ranking } from '../../algorithms/ratings/ranking.ts';
import type { Prediction, Recommendation } from '../../algorithms/ratings/recommender.ts';
import type { Training } from '../../algorithms/ratings/train.ts';
import { integers, listOf, matrix, vector } from '../arrays.ts';
import type { Outcome } from '../job.ts';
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
  text,
  type Values,
  whole,
} from '../options/declare.ts';
import type { CommonOptions } from '../options/shared.ts';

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
  /** On the test set. */
  ranking?: Ranking;
  /** On the validation set, before it joined training. */
  validationRanking?: Ranking;
  /** This and the rest are set for a model of implicit feedback. */
  implicit?: true;
  lambda?: number;
  alpha?: number;
  confidence?: Confidence;
  /** Of the pairs that occur. */
  meanConfidence?: number;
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
  /** Whether the lists are for users of the model, for someone who likes some items, or of similar items. */
  list?: 'users' | 'items' | 'similar';
  /** The first recommendations if they are for every user, or else all. */
  preview: Recommendation[];
}

export const DEFAULT_TOP = 10;

export const FIT = {
  k: whole('Number of factors', 1),
  test: file('Ratings to measure the model on, laid out as RATINGS is'),
  holdout: number(
    'In place of --test: the share of RATINGS to hold out',
    'above 0 and below 1',
    (share) => share > 0 && share < 1,
  ),
  validation: number(
    'Share of the training ratings that steers training (default: 0.05, or 0.1 with --implicit; at most 50,000)',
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

export const IMPLICIT = {
  implicit: flag('Take RATINGS for clicks, plays or purchases: two columns, or a third with counts'),
  alpha: number(
    'With --implicit: a pair that occurs has the confidence 1 + alpha × its count (default: chosen by validation)',
    '0 or more',
    (alpha) => alpha >= 0,
  ),
  confidence: choice('With --implicit: use each count, or log₂(1 + count) (default: log if they have a heavy tail)', [
    'linear',
    'log',
  ]),
};

export const STEP = {
  step: aliased(['learning-rate'], positive('Multiplies the steps, which are set from the data (default: 1)')),
};

/** An option whose value is an id, which the library may give as a number. */
function id(help: string): Option<Id> {
  const option = text(help);
  const isNumber = (value: unknown): boolean => typeof value === 'number' || typeof value === 'bigint';
  return { ...option, parse: (value, name) => option.parse(isNumber(value) ? String(value) : value, name) };
}

export const RECOMMEND = {
  user: repeated('A user to recommend to; may be repeated (default: every user)') as Option<Id | Id[]>,
  items: list('Recommend to someone new, who likes these items') as Option<Id | Id[]>,
  similar: id('List the items that are most like this one'),
  minRatings: whole('List only items that at least this many users have rated', 0),
  top: whole(`Items in each list (default: ${DEFAULT_TOP})`, 1),
};

export type FitOptions = Values<typeof FIT & typeof STEP & typeof IMPLICIT> & CommonOptions;
export type RecommendValues = Values<typeof RECOMMEND>;

export const MODEL_ARRAYS = {
  userIds: listOf<string>('user'),
  userFactors: matrix('user', 'component'),
  userBiases: vector('user'),
  itemIds: listOf<string>('item'),
  itemFactors: matrix('item', 'component'),
  itemBiases: vector('item'),
  /** How many items each user has rated. */
  ratedCounts: vector('user'),
  /** The rows of those items, for each user in turn. */
  rated: integers('user'),
};

export const PREDICT_ARRAYS = { predictions: vector('pair') };
export const RECOMMEND_ARRAYS = { recommendations: listOf<Recommendation>('pair') };

/** The jobs whose result is such a model. */
export const TRAINERS = ['dsgd', 'als'];
