/** Says so when a model is no better than having none. The test set decides, or else the validation set. */
import { CUTOFF, type Ranking } from '../../algorithms/ratings/ranking.ts';
import { figure } from '../../base/text.ts';
import type { JobContext } from '../job.ts';
import type { RatingsOutcome } from './declaration.ts';

function lossToPopularity(ranking?: Ranking): string | undefined {
  if (!ranking || ranking.ndcg > ranking.popularity.ndcg) return undefined;
  const [own, popular] = [ranking.ndcg, ranking.popularity.ndcg].map((ndcg) => figure(ndcg, 4));
  return `The model's top tens do not beat the most popular items: NDCG@${CUTOFF} is ${own} against ${popular}`;
}

/** `alike` tells that all the ratings are the same. */
export function compareWithBaselines({ solver, notice }: JobContext, outcome: RatingsOutcome, alike: boolean): void {
  const set = outcome.ratings.test > 0 ? 'test' : 'validation';
  const loss = lossToPopularity(outcome.ranking ?? outcome.validationRanking);
  if (outcome.implicit) {
    const remedy =
      'The users may differ too little, or have too few items each. Try another k, or list what is popular.';
    if (loss) solver.warn(`${loss} on the ${set} set. ${remedy}`);
  } else if (alike) {
    solver.warn(
      `Every rating is ${outcome.mean}, so there is nothing to predict. For clicks, plays or purchases, use als --implicit.`,
    );
  } else {
    const own = outcome.testRmse ?? outcome.validationRmse;
    const baseline = (outcome.baselineRmse ?? outcome.validationBaselineRmse)?.biases;
    const remedy = 'There may be too few ratings for each user and item. If they are counts, use als --implicit.';
    if (outcome.biasesAlone) {
      solver.warn(
        `The factors did not clearly beat biases alone on the validation set, so they are all zero. ${remedy}`,
      );
    } else if (own !== undefined && baseline !== undefined && own >= baseline) {
      const rmses = `RMSE is ${figure(own, 4)} against ${figure(baseline, 4)} on the ${set} set`;
      solver.warn(`The model does not beat biases alone: ${rmses}. ${remedy}`);
    }
    if (loss) notice(`${loss}. For lists of items, use als --implicit.`);
  }
}
