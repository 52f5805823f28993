/** Models that can be applied to new rows: those in a result folder, and those that a library call has returned. */

import { join, resolve } from 'node:path';
import type { Matrix } from 'ml-matrix';
import { InputError } from '../../comm/errors.ts';
import { localFiles } from '../../comm/storage.ts';
import { LABELS_FILE, ResultReader, type StoredArray, SUMMARY_FILE } from '../../formats/result-reader.ts';
import { writeJson, writeNpy } from '../../formats/result-sink.ts';
import { type RatingsModel, withPredictions } from '../ratings/model.ts';
import { TemporaryFolder } from '../temporary-folder.ts';
import { modelArrays } from '../transform/saved-model.ts';
import { transformJob } from '../transform/transform.ts';
import { call, type MatrixSource } from './call.ts';
import {
  type AnyModel,
  type LoadedModel,
  modelReader,
  type Transformer,
  type TransformOptions,
  type TransformResult,
  withMethods,
} from './model.ts';

function stored(array: Matrix | Float64Array): StoredArray {
  if (ArrayBuffer.isView(array)) return { shape: [array.length], values: array };
  return { shape: [array.rows, array.columns], values: Float64Array.from(array.to1DArray()) };
}

/** Writes what `transform` needs of a model that is in memory. Its masked columns are those that are NaN. */
function save(model: AnyModel, folder: string): void {
  const fields = model as unknown as Record<string, Matrix | Float64Array>;
  const names = modelArrays(model.command).filter((name) => fields[name]);
  const arrays = names.map((name) => stored(fields[name]));
  const files = names.map((name) => `${name}.npy`);
  for (const [at, { shape, values }] of arrays.entries()) {
    writeNpy(localFiles, join(folder, files[at]), shape, values);
  }
  const firstRow = Array.from(arrays[0]?.values.subarray(0, model.shape[1]) ?? []);
  const maskedColumns = firstRow.flatMap((value, j) => (Number.isNaN(value) ? [j] : []));
  const labels = {
    columnNames: model.columnNames,
    grid: model.grid,
    ...(maskedColumns.length > 0 && { maskedColumns }),
  };
  writeJson(localFiles, join(folder, LABELS_FILE), labels);
  // The arrays are the properties with getters, and some are too large to be read for nothing.
  const plain = Object.entries(Object.getOwnPropertyDescriptors(model)).map(([name, { value }]) => [name, value]);
  writeJson(localFiles, join(folder, SUMMARY_FILE), { ...Object.fromEntries(plain), files: [...files, LABELS_FILE] });
}

/** Scores for new rows, or with `inverse` a reconstruction. `model` is a result folder, or what a call returned. */
export async function transform(
  model: string | AnyModel,
  input: MatrixSource,
  options: TransformOptions = {},
): Promise<TransformResult> {
  if (typeof model === 'string') return call(transformJob, input, options, { model });
  if (typeof model?.command !== 'string') {
    throw new InputError('The model must be the path of a result folder, or what pca, svd, nmf or cx returned.');
  }
  return new TemporaryFolder().during(({ path }) => {
    save(model, path);
    return transform(path, input, options);
  });
}

export function withTransforms<M extends AnyModel>(model: M, source: string | AnyModel = model): M & Transformer {
  const methods: Transformer = {
    transform: async (input, options) =>
      (await transform(source, input, { ...options, inverse: false })).scores as Matrix,
    inverseTransform: async (scores, options) =>
      (await transform(source, scores, { ...options, inverse: true })).reconstruction as Matrix,
  };
  return withMethods(model, methods);
}

/** The fields and arrays of a result folder. An array is read when it is first used. */
export async function loadModel(folder: string): Promise<LoadedModel> {
  if (typeof folder !== 'string') throw new InputError('Give loadModel the path of a result folder.');
  const reader = new ResultReader(resolve(folder));
  const contents = Object.getOwnPropertyDescriptors((await modelReader())(reader, { lasting: true }));
  const model = Object.defineProperties({ ...reader.summary }, contents) as AnyModel;
  if ('userFactors' in model) withPredictions(model as RatingsModel);
  return withTransforms(model, reader.folder);
}
