/** The library's calls on ratings. */

import { join } from 'node:path';
import type { Recommendation } from '../../algorithms/ratings/recommender.ts';
import { InputError } from '../../comm/errors.ts';
import { soloWorld } from '../../comm/memory.ts';
import { localFiles } from '../../comm/storage.ts';
import { writeFile } from '../../formats/result-sink.ts';
import type { Job } from '../job.ts';
import { type CallOptions, call, type MatrixSource, type OptionsOf } from '../library/call.ts';
import type { Model } from '../library/model.ts';
import { PLACEMENT } from '../options.ts';
import { TemporaryFolder } from '../temporary-folder.ts';
import {
  alsJob,
  dsgdJob,
  type Id,
  type PredictOutcome,
  predictJob,
  type RecommendOutcome,
  recommendJob,
} from './jobs.ts';
import { completed, type RatingsModel, saveModel, withPredictions } from './model.ts';

/** Files, or rows of a user, an item and a rating. Pairs need no rating. */
export type RatingsSource = MatrixSource | readonly (readonly Id[])[];

type FitOptionsOf<J> = Omit<OptionsOf<J>, 'test'> & { test?: string | readonly (readonly Id[])[] };
export type DsgdOptions = FitOptionsOf<typeof dsgdJob>;
export type AlsOptions = FitOptionsOf<typeof alsJob>;
export type PredictOptions = OptionsOf<typeof predictJob>;
export type RecommendOptions = OptionsOf<typeof recommendJob>;

export type PredictResult = Model<PredictOutcome, { predictions: Float64Array }>;
export type RecommendResult = Model<RecommendOutcome, { recommendations: Recommendation[] }>;

function isId(id: unknown): boolean {
  return typeof id === 'string' ? id !== '' && id === id.trim() : typeof id === 'bigint' || Number.isFinite(id);
}

function recordOf(row: readonly Id[], index: number, width: number): string {
  if (!isId(row?.[0]) || !isId(row[1])) {
    throw new InputError(`Row ${index} must start with a user and an item: numbers, or text without spaces around it.`);
  }
  const ids = [row[0], row[1]].map((id) => `"${String(id).replaceAll('"', '""')}"`);
  if (width === 2) return `${ids}\n`;
  if (typeof row[2] === 'number' && Math.abs(row[2]) !== Infinity) return `${ids},${row[2]}\n`;
  throw new InputError(`Row ${index} has ${row[2]} for its rating. Give a finite number, or NaN to leave the row out.`);
}

/** The files that stand for what a call was given in memory. */
class Spool {
  private constructor(private readonly folder: TemporaryFolder) {}

  rows(name: string, rows: readonly (readonly Id[])[], width: number): string {
    const records = [
      `${['user', 'item', 'rating'].slice(0, width)}\n`,
      ...rows.map((row, i) => recordOf(row, i, width)),
    ];
    const path = join(this.folder.path, `${name}.csv`);
    writeFile(localFiles, path, [Buffer.from(records.join(''))]);
    return path;
  }

  /** Rows whose ids are all whole numbers can go on as a matrix. */
  input(name: string, source: RatingsSource, width: number): MatrixSource {
    const numeric = (row: readonly Id[]): boolean => Number.isSafeInteger(row?.[0]) && Number.isSafeInteger(row[1]);
    const needsText = Array.isArray(source) && Array.isArray(source[0]) && !source.every(numeric);
    return needsText ? this.rows(name, source, width) : (source as MatrixSource);
  }

  model(model: string | RatingsModel): string {
    if (typeof model === 'string') return model;
    if (!model?.userFactors) {
      throw new InputError('The model must be the path of a result folder, or what dsgd or als returned.');
    }
    saveModel(model, this.folder.path);
    return this.folder.path;
  }

  static during<T>(work: (spool: Spool) => Promise<T>): Promise<T> {
    return new TemporaryFolder().during((folder) => work(new Spool(folder)));
  }
}

function fit(job: Job, ratings: RatingsSource, { test, ...options }: DsgdOptions): Promise<RatingsModel> {
  return Spool.during(async (spool) => {
    const given = { ...options, test: Array.isArray(test) ? spool.rows('test', test, 3) : test };
    const model = await call<RatingsModel>(job, spool.input('ratings', ratings, 3), given);
    return withPredictions(options.comm && options.out === undefined ? await completed(model, options.comm) : model);
  });
}

/** Using a model is quicker than launching ranks, as a rule, so it is done in this process unless they are asked for. */
function inPlace(options: CallOptions): CallOptions {
  const placed = Object.entries(PLACEMENT).some(([name, { aliases }]) =>
    [name, ...aliases].some((key) => key in options),
  );
  return placed ? options : { comm: soloWorld(), ...options };
}

/** Factorizes ratings by distributed stochastic gradient descent. */
export function dsgd(ratings: RatingsSource, options: DsgdOptions = {}): Promise<RatingsModel> {
  return fit(dsgdJob, ratings, options);
}

/** Factorizes ratings by alternating least squares. */
export function als(ratings: RatingsSource, options: AlsOptions = {}): Promise<RatingsModel> {
  return fit(alsJob, ratings, options);
}

/** A rating for each pair of a user and an item. `model` is a result folder, or what `dsgd` or `als` returned. */
export function predict(
  model: string | RatingsModel,
  pairs: RatingsSource,
  options: PredictOptions = {},
): Promise<PredictResult> {
  return Spool.during((spool) =>
    call(predictJob, spool.input('pairs', pairs ?? [], 2), inPlace(options), { model: spool.model(model) }),
  );
}

/** The best items that `user`, or each of the users, has not rated. */
export function recommend(model: string | RatingsModel, options: RecommendOptions = {}): Promise<RecommendResult> {
  return Spool.during((spool) => call(recommendJob, undefined, inPlace(options), { model: spool.model(model) }));
}
