/** The summaries of the jobs on ratings. */

import type { Ranking } from '../../algorithms/ratings/ranking.ts';
import { count, figure, plural, table } from '../../base/text.ts';
import type { PredictOutcome, RatingsOutcome, RecommendOutcome } from './declaration.ts';

const VALIDATION = 'Validation, before it joined training';

function describeErrors(outcome: RatingsOutcome): string[] {
  const { ratings, trainRmse, validationRmse, testRmse, baselineRmse, validationBaselineRmse, history } = outcome;
  const sets: [string, number, number | undefined, RatingsOutcome['baselineRmse']?][] = [
    ['Training', ratings.train + ratings.validation, trainRmse],
    [VALIDATION, ratings.validation, validationRmse, validationBaselineRmse],
    ['Test', ratings.test, testRmse, baselineRmse],
  ];
  const rows = sets.flatMap(([name, size, rmse, baseline]) => {
    if (rmse === undefined) return [];
    const errors = baseline ? [rmse, baseline.biases, baseline.mean] : [rmse];
    return [[name, count(size), ...errors.map((error) => figure(error, 4))]];
  });
  const baselines = baselineRmse || validationBaselineRmse ? ['biases alone', 'mean alone'] : [];
  return table([[`After ${plural(history.length, 'epoch')}`, 'ratings', 'RMSE', ...baselines], ...rows], [0]);
}

function describeSetting({ ratings, history, lambda, alpha, confidence }: RatingsOutcome): string[] {
  const weight = confidence === 'log' ? 'log₂(1 + count)' : 'count';
  const trials = history.filter(({ validationNdcg }) => validationNdcg !== undefined).length;
  const chosen = trials > 1 ? `, chosen in ${trials} trials` : '';
  const trained = `${plural(history.length, 'epoch')} on ${plural(ratings.train + ratings.validation, 'pair')}`;
  return [`  ${trained}, with the penalty ${lambda} and the confidence 1 + ${alpha} × ${weight}${chosen}`];
}

function describeRankings({ validationRanking, ranking }: RatingsOutcome): string[] {
  const rowOf = (name: string, measured?: Ranking): string[][] => {
    if (!measured) return [];
    const { users, recall, ndcg, popularity } = measured;
    const shares = [recall, popularity.recall, ndcg, popularity.ndcg];
    return [[name, count(users), ...shares.map((share) => share.toFixed(4))]];
  };
  const rows = [...rowOf(VALIDATION, validationRanking), ...rowOf('Test', ranking)];
  const heading = ['Top tens', 'users', 'recall', "popularity's", 'NDCG', "popularity's"];
  return rows.length > 0 ? ['', ...table([heading, ...rows], [0])] : [];
}

export function describeTraining(outcome: RatingsOutcome): string[] {
  return [...(outcome.implicit ? describeSetting : describeErrors)(outcome), ...describeRankings(outcome)];
}

export function describePredictions({ preview, pairs }: PredictOutcome): string[] {
  const rows = preview.map(({ user, item, prediction }) => [user, item, figure(prediction, 4)]);
  const more = pairs > rows.length ? [`  … and ${count(pairs - rows.length)} more`] : [];
  return [...table([['user', 'item', 'prediction'], ...rows], [0, 1]), ...more];
}

export function describeRecommendations({ preview, users, list = 'users' }: RecommendOutcome): string[] {
  if (preview.length === 0) return ['  No item is left to list.'];
  const rows = preview.map(({ user, place, item, prediction }) => [user, `${place}`, item, figure(prediction, 4)]);
  rows.unshift(['user', 'place', 'item', list === 'similar' ? 'similarity' : 'prediction']);
  if (list !== 'users') {
    const withoutUsers = rows.map((row) => row.slice(1));
    return table(withoutUsers, [1]);
  }
  const others = users - new Set(preview.map(({ user }) => user)).size;
  return [...table(rows, [0, 2]), ...(others > 0 ? [`  … and ${plural(others, 'more user')}`] : [])];
}
