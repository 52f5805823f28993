/** What the library's calls return: the fields of result.json, the arrays, and the input's labels. */
import type { Matrix } from 'ml-matrix';
import { integersOf, LABELS_FILE, type Labels, ResultReader, type StoredArray } from '../../formats/result-reader.ts';
import type { MemorySink } from '../../formats/result-sink.ts';
import type { CxOutcome } from '../cx.ts';
import type { Outcome, Summary } from '../job.ts';
import type { NmfOutcome } from '../nmf.ts';
import type { PcaOutcome } from '../pca.ts';
import type { QrOutcome } from '../qr.ts';
import type { RatingsModel } from '../ratings/model.ts';
import type { SvdOutcome } from '../svd.ts';
import type { TransformOutcome, transformJob } from '../transform/transform.ts';
import type { MatrixSource, OptionsOf } from './call.ts';
import { matrixClass } from './matrix-class.ts';

/** With `comm` and no `out`, an array that has a row for each row of the input holds this rank's rows alone. */
export type Model<Own extends Outcome, Arrays> = Summary<Own> &
  Arrays &
  Pick<Labels, 'columnNames' | 'grid'> & { rowLabels?: string[]; keptRows?: Float64Array };

export interface Transformer {
  /** The scores of new rows. */
  transform(input: MatrixSource, options?: Omit<TransformOptions, 'inverse'>): Promise<Matrix>;
  /** Rows rebuilt from their scores. */
  inverseTransform(scores: MatrixSource, options?: Omit<TransformOptions, 'inverse'>): Promise<Matrix>;
}

interface PcaArrays {
  components: Matrix;
  mean: Float64Array;
  scores: Matrix;
  scale?: Float64Array;
  weights?: Float64Array;
  whitening?: Float64Array;
  unrotated?: Matrix;
  rotation?: Matrix;
}

export type PcaModel = Model<PcaOutcome, PcaArrays> & Transformer;
export type SvdModel = Model<SvdOutcome, { u: Matrix; vt: Matrix }> & Transformer;
export type QrModel = Model<QrOutcome, { q: Matrix; r: Matrix }>;
export type NmfModel = Model<NmfOutcome, { w: Matrix; h: Matrix }> & Transformer;
export type CxModel = Model<CxOutcome, { c: Matrix; x: Matrix; leverage: Float64Array; u?: Matrix; r?: Matrix }> &
  Transformer;
export type AnyModel = Model<Outcome, object>;
/** Which of the optional fields it has depends on its `command`. */
export type LoadedModel = AnyModel &
  Transformer &
  Partial<PcaModel & SvdModel & QrModel & NmfModel & CxModel> &
  Partial<Omit<RatingsModel, 'mean' | 'history'>>;

export type TransformOptions = OptionsOf<typeof transformJob>;
/** It has `reconstruction` with `inverse`, and `scores` without. */
export type TransformResult = Model<TransformOutcome, { scores?: Matrix; reconstruction?: Matrix }>;

/** A property that is worked out when it is first read. */
function defineLazily(target: object, name: string, make: () => unknown): void {
  let value: unknown;
  Object.defineProperty(target, name, { enumerable: true, configurable: true, get: () => (value ??= make()) });
}

/** The methods are not enumerable, so that a model can still be copied and serialized as plain data. */
export function withMethods<M extends object, Methods extends object>(model: M, methods: Methods): M & Methods {
  for (const [name, value] of Object.entries(methods)) Object.defineProperty(model, name, { value });
  return model as M & Methods;
}

export function camel(name: string): string {
  return name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}

/** Gives a function that turns a job's arrays into properties. Those of a `lasting` folder are read only when used. */
export async function modelReader(): Promise<
  (source: ResultReader | MemorySink, options: { lasting: boolean }) => object
> {
  const Matrix = await matrixClass();
  const publicArray = ({ shape, values }: StoredArray): Matrix | Float64Array =>
    shape.length === 1 ? values : Matrix.from1DArray(shape[0], shape[1], values);

  return (source, { lasting }) => {
    const onDisk = source instanceof ResultReader;
    const files = onDisk
      ? (source.summary.files ?? [])
      : [...Array.from(source.arrays.keys(), (name) => `${name}.npy`), ...source.values.keys()];
    const json = (file: string): unknown => (onDisk ? source.json(file) : source.values.get(file));
    const { columnNames, grid } = (files.includes(LABELS_FILE) ? json(LABELS_FILE) : {}) as Labels;
    const contents = { ...(columnNames && { columnNames }), ...(grid && { grid }) };
    for (const file of files) {
      const [, name, kind] = /^(.*)\.(npy|json|bin)$/.exec(file) ?? [];
      if (!kind || file === LABELS_FILE) continue;
      const load = (): unknown => {
        if (kind === 'npy') return onDisk ? source.array(name) : source.arrays.get(name);
        return kind === 'json'
          ? json(file)
          : integersOf(onDisk ? source.bytes(file) : (source.values.get(file) as Uint8Array));
      };
      const loaded = lasting ? undefined : load();
      defineLazily(contents, camel(name), () =>
        kind === 'npy' ? publicArray((loaded ?? load()) as StoredArray) : (loaded ?? load()),
      );
    }
    return contents;
  };
}
