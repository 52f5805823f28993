/** A model of ratings as the library returns it. Each of its arrays has the name of its file, in camel case. */
import { join } from 'node:path';
import type { Matrix } from 'ml-matrix';
import type { Recommendation, Recommender } from '../../algorithms/ratings/recommender.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { bytesOf, localFiles } from '../../comm/storage.ts';
import { SUMMARY_FILE } from '../../formats/result-reader.ts';
import { writeFile, writeJson, writeNpy } from '../../formats/result-sink.ts';
import { Dense } from '../../matrix/dense.ts';
import { matrixClass } from '../library/matrix-class.ts';
import { camel, type Model, withMethods } from '../library/model.ts';
import { type ModelSource, RATED_FILE, readModel } from './files.ts';
import { DEFAULT_TOP, type Id, type RatingsOutcome, RECOMMEND } from './jobs.ts';

interface RatingsArrays {
  userIds: string[];
  userFactors: Matrix;
  userBiases: Float64Array;
  itemIds: string[];
  itemFactors: Matrix;
  itemBiases: Float64Array;
  /** How many items each user has rated. */
  ratedCounts: Float64Array;
  /** The rows of those items, for each user in turn. */
  rated: Int32Array;
}

export interface Predictor {
  predict(user: Id, item: Id): number;
  /** The best items that the user has not rated. */
  recommend(user: Id, top?: number): Recommendation[];
}

export type RatingsModel = Model<RatingsOutcome, RatingsArrays> & Predictor;

const ARRAYS = ['user-factors', 'user-biases', 'item-factors', 'item-biases', 'rated-counts'];

function sourceOf(model: RatingsModel): ModelSource {
  const field = (file: string): unknown => model[camel(file.replace(/\..*/, '')) as keyof RatingsArrays];
  return {
    folder: 'The model',
    summary: model,
    json: <T>(file: string) => field(file) as T,
    bytes: () => bytesOf(model.rated),
    matrix(name) {
      const array = field(name) as Matrix | Float64Array;
      return ArrayBuffer.isView(array) ? Dense.ofRow(array) : Dense.from(array.to2DArray());
    },
  };
}

/** Writes what `predict` and `recommend` need. */
export function saveModel(model: RatingsModel, folder: string): void {
  const source = sourceOf(model);
  const { format, command, method, shape, k, mean } = model;
  writeJson(localFiles, join(folder, SUMMARY_FILE), { format, command, method, shape, k, mean });
  for (const file of ['user-ids.json', 'item-ids.json']) writeJson(localFiles, join(folder, file), source.json(file));
  writeFile(localFiles, join(folder, RATED_FILE), [source.bytes(RATED_FILE)]);
  for (const name of ARRAYS) {
    const { rows, cols, values } = source.matrix(name);
    writeNpy(localFiles, join(folder, `${name}.npy`), [rows, cols], values);
  }
}

export function withPredictions(model: RatingsModel): RatingsModel {
  let made: Recommender | undefined;
  const recommender = (): Recommender => (made ??= readModel(sourceOf(model)));
  const methods: Predictor = {
    predict(user, item) {
      const { users, items } = recommender();
      return recommender().predict(users.rowOf(String(user)), items.rowOf(String(item)));
    },
    recommend: (user, top = DEFAULT_TOP) => [
      ...recommender().recommend([String(user)], RECOMMEND.top.parse(top, 'top')),
    ],
  };
  return withMethods(model, methods);
}

/** A model with only this rank's users would take the others for unknown, so every rank gets them all. */
export async function completed(model: RatingsModel, comm: Communicator): Promise<RatingsModel> {
  const Matrix = await matrixClass();
  const joined = async (own: ArrayBufferView): Promise<ArrayBuffer> =>
    new Uint8Array(Buffer.concat(await comm.allgather(bytesOf(own)))).buffer;
  const factors = new Float64Array(await joined(Float64Array.from(model.userFactors.to1DArray())));
  const whole: Partial<RatingsArrays> = {
    userIds: (await comm.allgather(model.userIds)).flat(),
    userFactors: Matrix.from1DArray(model.shape[0], model.k, factors),
    userBiases: new Float64Array(await joined(model.userBiases)),
    ratedCounts: new Float64Array(await joined(model.ratedCounts)),
    rated: new Int32Array(await joined(model.rated)),
  };
  return Object.defineProperties(model, Object.getOwnPropertyDescriptors(whole));
}
