/** The library. docs/library.md is its guide. */
import { cxJob } from './jobs/cx.ts';
import { nmfJob } from './jobs/nmf.ts';
import { pcaJob, spcaJob } from './jobs/pca.ts';
import { qrJob } from './jobs/qr.ts';
import { svdJob } from './jobs/svd.ts';
import type { OptionsOf } from './library/call.ts';
import type { AnyResult } from './library/fields.ts';
import type { MatrixSource } from './library/matrix-source.ts';
import { fit, load, type ModelOf, type Predictor, type Saver, type Transformer } from './library/models.ts';
import type { RatingsModel } from './library/ratings.ts';

export { InputError } from './base/errors.ts';
export type { Communicator } from './comm/communicator.ts';
export type { Progress } from './library/call.ts';
export { type Eigenpairs, type LanczosOptions, lanczos, type SymmetricOperator } from './library/lanczos.ts';
export type { CsrMatrix, FlatMatrix, MatrixSource } from './library/matrix-source.ts';
export { type ListLimits, type TransformOptions, type TransformResult, transform } from './library/models.ts';
export { type OpenMatrix, type OpenMatrixOptions, openMatrix, type RowPanel } from './library/open-matrix.ts';
export type {
  AlsOptions,
  DsgdOptions,
  PredictOptions,
  PredictResult,
  RatingsModel,
  RecommendOptions,
  RecommendResult,
} from './library/ratings.ts';
export { als, dsgd, predict, recommend } from './library/ratings.ts';
export type { Rating, RatingsSource } from './library/ratings-source.ts';
export type { SaveOptions } from './library/save.ts';
export { init } from './runtime/world.ts';

export type PcaOptions = OptionsOf<typeof pcaJob>;
export type PcaModel = ModelOf<typeof pcaJob> & Transformer;

/** Principal component analysis. Rows are observations. */
export function pca(input: MatrixSource, options: PcaOptions = {}): Promise<PcaModel> {
  return fit(pcaJob, input, options);
}

export type SpcaOptions = OptionsOf<typeof spcaJob>;

/** PCA by expectation-maximisation, for very wide sparse data. */
export function spca(input: MatrixSource, options: SpcaOptions = {}): Promise<PcaModel> {
  return fit(spcaJob, input, options);
}

export type SvdOptions = OptionsOf<typeof svdJob>;
export type SvdModel = ModelOf<typeof svdJob> & Transformer;

/** The k largest singular values, with their vectors. Nothing is centred. */
export function svd(input: MatrixSource, options: SvdOptions = {}): Promise<SvdModel> {
  return fit(svdJob, input, options);
}

export type QrOptions = OptionsOf<typeof qrJob>;
export type QrModel = ModelOf<typeof qrJob>;

/** A = Q·R, where Q has orthonormal columns and R a non-negative diagonal. */
export function qr(input: MatrixSource, options: QrOptions = {}): Promise<QrModel> {
  return fit(qrJob, input, options);
}

export type NmfOptions = OptionsOf<typeof nmfJob>;
export type NmfModel = ModelOf<typeof nmfJob> & Transformer;

/** A ≈ W·H, with no negative entries. */
export function nmf(input: MatrixSource, options: NmfOptions = {}): Promise<NmfModel> {
  return fit(nmfJob, input, options);
}

export type CxOptions = OptionsOf<typeof cxJob>;
export type CxModel = ModelOf<typeof cxJob> & Transformer;

/** A ≈ C·X, where C is some of A's own columns. */
export function cx(input: MatrixSource, options: CxOptions = {}): Promise<CxModel> {
  return fit(cxJob, input, options);
}

/** Which of the optional fields it has depends on its `command`. Only a model of ratings has `predict` and the lists. */
export type LoadedModel = AnyResult &
  Saver &
  Transformer &
  Predictor &
  Partial<PcaModel & SvdModel & QrModel & NmfModel & CxModel> &
  Partial<Omit<RatingsModel, 'mean' | 'history'>>;

/** The fields and arrays of a result folder. Name the type where you know it, as in `loadModel<PcaModel>(…)`. */
export function loadModel<Model extends AnyResult = LoadedModel>(folder: string): Promise<NoInfer<Model>> {
  return load(folder);
}
