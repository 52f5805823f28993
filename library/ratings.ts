/** The library's calls on ratings. */
import type { Job } from '../jobs/job.ts';
import { alsJob, dsgdJob, predictJob, recommendJob } from '../jobs/ratings/jobs.ts';
import { TemporaryFolder } from '../runtime/temporary-folder.ts';
import type { OptionsOf } from './call.ts';
import type { AnyResult, ResultOf } from './fields.ts';
import { apply, fit, type ModelOf, modelOperand, type Predictor } from './models.ts';
import { type RatingRows, type RatingsSource, RatingsSpool } from './ratings-source.ts';

type TrainingOptions<J extends Job> = Omit<OptionsOf<J>, 'test'> & { test?: string | RatingRows };
export type DsgdOptions = TrainingOptions<typeof dsgdJob>;
export type AlsOptions = TrainingOptions<typeof alsJob>;
export type PredictOptions = OptionsOf<typeof predictJob>;
export type RecommendOptions = OptionsOf<typeof recommendJob>;

export type RatingsModel = ModelOf<typeof alsJob> & Predictor;
export type PredictResult = ResultOf<typeof predictJob>;
export type RecommendResult = ResultOf<typeof recommendJob>;

const MAKERS = 'dsgd or als';

function train(
  job: Job,
  ratings: RatingsSource,
  { test, ...options }: DsgdOptions & AlsOptions,
): Promise<RatingsModel> {
  return new TemporaryFolder().during(async (folder) => {
    const spool = new RatingsSpool(folder, options, options.implicit);
    const tested = { test: Array.isArray(test) ? await spool.file('test', test, 3) : test };
    const [input, local] = await spool.input('ratings', ratings, 3);
    return fit(job, input, { ...options, ...tested, local });
  });
}

/** Factorizes ratings by distributed stochastic gradient descent. */
export function dsgd(ratings: RatingsSource, options: DsgdOptions = {}): Promise<RatingsModel> {
  return train(dsgdJob, ratings, options);
}

/** Factorizes ratings, or with `implicit` clicks and plays, by alternating least squares. */
export function als(ratings: RatingsSource, options: AlsOptions = {}): Promise<RatingsModel> {
  return train(alsJob, ratings, options);
}

/** A rating for each pair of a user and an item. `model` is a result folder, or what `dsgd` or `als` returned. */
export function predict(
  model: string | AnyResult,
  pairs: RatingsSource,
  options: PredictOptions = {},
): Promise<PredictResult> {
  return new TemporaryFolder().during(async (folder) => {
    const [input, local] = await new RatingsSpool(folder, options).input('pairs', pairs ?? [], 2);
    return apply(predictJob, modelOperand(model, MAKERS), input, { ...options, local });
  });
}

/** The best items that `user`, or each of the users, has not rated; or those for `items`, or most `similar` to one. */
export async function recommend(model: string | AnyResult, options: RecommendOptions = {}): Promise<RecommendResult> {
  return apply(recommendJob, modelOperand(model, MAKERS), undefined, options);
}
