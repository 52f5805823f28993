/** The models that calls return and that folders hold, and what they can do. */
import { resolve } from 'node:path';
import type { Matrix } from 'ml-matrix';
import type { ListOptions, Recommendation, Recommender } from '../algorithms/ratings/recommender.ts';
import { InputError } from '../base/errors.ts';
import { inSlices } from '../base/time-slice.ts';
import type { Factorization } from '../jobs/factorization.ts';
import type { Job, SavedResult } from '../jobs/job.ts';
import { parseOptions } from '../jobs/options/declare.ts';
import { DEFAULT_TOP, type Id, RECOMMEND, TRAINERS } from '../jobs/ratings/declaration.ts';
import { recommenderOf } from '../jobs/ratings/files.ts';
import { listForItems, listSimilar } from '../jobs/ratings/lists.ts';
import { transformJob } from '../jobs/transform/transform.ts';
import { prepareKernels } from '../kernels/index.ts';
import { holdResult } from '../runtime/held-result.ts';
import { type CallOptions, call, type OptionsOf } from './call.ts';
import { joined } from './contents.ts';
import { type AnyResult, fieldsOf, type Held, type ResultOf, resultOf, withHidden } from './fields.ts';
import { Matrices } from './matrices.ts';
import type { MatrixSource } from './matrix-source.ts';
import { type SaveOptions, save } from './save.ts';

export interface Saver {
  /** Writes a result folder. If the model was made with `comm`, every rank calls this, and rank 0 writes. */
  save(folder: string, options?: SaveOptions): Promise<void>;
}

export interface Transformer {
  /** The scores of new rows. */
  transform(input: MatrixSource, options?: Omit<TransformOptions, 'inverse'>): Promise<Matrix>;
  /** Rows rebuilt from their scores. */
  inverseTransform(scores: MatrixSource, options?: Omit<TransformOptions, 'inverse'>): Promise<Matrix>;
}

/** The length of a list, or that and the fewest ratings that an item in it may have. */
export type ListLimits = number | Partial<ListOptions>;

export interface Predictor {
  predict(user: Id, item: Id): number;
  /** The best items that the user has not rated. */
  recommend(user: Id, limits?: ListLimits): Recommendation[];
  /** The best other items for someone who likes these. Any that the model does not know are passed over. */
  recommendFor(items: readonly Id[], limits?: ListLimits): Recommendation[];
  /** The items that are most like this one, each with its cosine as `prediction`. */
  similar(item: Id, limits?: ListLimits): Recommendation[];
}

export type ModelOf<J extends Job> = ResultOf<J> & Saver;

export type TransformOptions = OptionsOf<typeof transformJob>;
/** It has `reconstruction` with `inverse`, and `scores` without. */
export type TransformResult = ResultOf<typeof transformJob>;

/** A model as a job takes it. `makers` ends the message about anything else. */
export function modelOperand(model: string | AnyResult, makers: string): string | SavedResult {
  if (typeof model === 'string') return model;
  if (typeof model?.command === 'string') return resultOf(model);
  throw new InputError(`The model must be the path of a result folder, or what ${makers} returned.`);
}

/** Runs a job that applies a model. */
export async function apply<J extends Job>(
  job: J,
  model: string | SavedResult,
  input: MatrixSource | undefined,
  options: CallOptions,
): Promise<ResultOf<J>> {
  const held = await call(job, input, options, model);
  return fieldsOf(held.summary, held, await Matrices.load()) as ResultOf<J>;
}

/** Scores for new rows, or with `inverse` a reconstruction. `model` is a result folder, or what a call returned. */
export async function transform(
  model: string | AnyResult,
  input: MatrixSource,
  options: TransformOptions = {},
): Promise<TransformResult> {
  return apply(transformJob, modelOperand(model, 'pca, svd, nmf or cx'), input, options);
}

function transformerOf(model: AnyResult, matrices: Matrices): Transformer {
  async function rows(input: MatrixSource, options: TransformOptions): Promise<Matrix> {
    const { result } = await call(transformJob, input, options, resultOf(model));
    return inSlices(matrices.inSteps(result.matrix(options.inverse ? 'reconstruction' : 'scores')), options.signal);
  }
  return {
    transform: (input, options) => rows(input, { ...options, inverse: false }),
    inverseTransform: (scores, options) => rows(scores, { ...options, inverse: true }),
  };
}

function listOptionsOf(limits: ListLimits = {}): ListOptions {
  const table = { top: RECOMMEND.top, minRatings: RECOMMEND.minRatings };
  return {
    top: DEFAULT_TOP,
    minRatings: 0,
    ...parseOptions(table, limits instanceof Object ? limits : { top: limits }),
  };
}

function predictorOf(model: AnyResult): Predictor {
  let made: Recommender | undefined;
  const recommender = (): Recommender => (made ??= recommenderOf(resultOf(model)));
  return {
    predict(user, item) {
      const { users, items } = recommender();
      return recommender().predict(users.rowOf(String(user)), items.rowOf(String(item)));
    },
    recommend: (user, limits) => [...recommender().recommend([String(user)], listOptionsOf(limits))],
    recommendFor: (items, limits) =>
      listForItems(recommender(), RECOMMEND.items.parse([items].flat(), 'items') as string[], listOptionsOf(limits)),
    similar: (item, limits) => listSimilar(recommender(), String(item), listOptionsOf(limits)),
  };
}

async function modelOf(summary: AnyResult, held: Held, transforms: boolean): Promise<AnyResult> {
  const matrices = await Matrices.load();
  const model = fieldsOf(summary, held, matrices);
  const saver: Saver = { save: async (folder, options) => save(resultOf(model), held, folder, options) };
  if (transforms) withHidden(model, transformerOf(model, matrices));
  if (TRAINERS.includes(model.command)) withHidden(model, predictorOf(model));
  return withHidden(model, saver);
}

/** Runs a job that makes a model. */
export async function fit<Model>(job: Job | Factorization, input: MatrixSource, options: CallOptions): Promise<Model> {
  const held = await call(job, input, options);
  if (held.comm && held.partial && TRAINERS.includes(job.name)) {
    // A model with only this rank's users would take the others for unknown.
    Object.assign(held, { result: await joined(held.result, held.comm, 'all'), partial: false });
  }
  return (await modelOf(held.summary, held, 'mapping' in job)) as Model;
}

export async function load<Model>(folder: string): Promise<Model> {
  if (typeof folder !== 'string') throw new InputError('Give loadModel the path of a result folder.');
  const result = await holdResult(resolve(folder));
  await prepareKernels();
  return (await modelOf(result.summary, { result, folder: result.folder }, true)) as Model;
}
