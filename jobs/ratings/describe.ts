/** The summaries of the jobs on ratings. */

import { count, figure, plural, table } from '../../base/text.ts';
import type { PredictOutcome, RatingsOutcome, RecommendOutcome } from './declaration.ts';

export function describeTraining(outcome: RatingsOutcome): string[] {
  const { ratings, trainRmse, validationRmse, testRmse, history } = outcome;
  const sets: [string, number, number | undefined][] = [
    ['Training', ratings.train + ratings.validation, trainRmse],
    ['Validation, before it joined training', ratings.validation, validationRmse],
    ['Test', ratings.test, testRmse],
  ];
  const rows = sets.flatMap(([name, size, rmse]) => (rmse === undefined ? [] : [[name, count(size), figure(rmse, 4)]]));
  return table([[`After ${plural(history.length, 'epoch')}`, 'ratings', 'RMSE'], ...rows], [0]);
}

export function describePredictions({ preview, pairs }: PredictOutcome): string[] {
  const rows = preview.map(({ user, item, prediction }) => [user, item, figure(prediction, 4)]);
  const more = pairs > rows.length ? [`  … and ${count(pairs - rows.length)} more`] : [];
  return [...table([['user', 'item', 'prediction'], ...rows], [0, 1]), ...more];
}

export function describeRecommendations({ preview, users }: RecommendOutcome): string[] {
  const rows = preview.map(({ user, place, item, prediction }) => [user, `${place}`, item, figure(prediction, 4)]);
  const others = users - new Set(preview.map(({ user }) => user)).size;
  const more = others > 0 && rows.length > 0 ? [`  … and ${plural(others, 'more user')}`] : [];
  return rows.length > 0
    ? [...table([['user', 'place', 'item', 'prediction'], ...rows], [0, 2]), ...more]
    : ['  Every item is rated already.'];
}
