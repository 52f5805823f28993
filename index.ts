/** The library. docs/library.md is its guide. */
import { cxJob } from './jobs/cx.ts';
import { call, type MatrixSource, type OptionsOf } from './jobs/library/call.ts';
import { withTransforms } from './jobs/library/load-model.ts';
import type {
  CxModel,
  LoadedModel,
  NmfModel,
  PcaModel,
  QrModel,
  SvdModel,
  TransformOptions,
  TransformResult,
} from './jobs/library/model.ts';
import { nmfJob } from './jobs/nmf.ts';
import { pcaJob, spcaJob } from './jobs/pca.ts';
import { qrJob } from './jobs/qr.ts';
import { svdJob } from './jobs/svd.ts';

export type { Communicator } from './comm/communicator.ts';
export { InputError } from './comm/errors.ts';
export { init } from './comm/init.ts';
export { loadModel, transform } from './jobs/library/load-model.ts';
export type {
  AlsOptions,
  DsgdOptions,
  PredictOptions,
  PredictResult,
  RatingsSource,
  RecommendOptions,
  RecommendResult,
} from './jobs/ratings/library.ts';
export { als, dsgd, predict, recommend } from './jobs/ratings/library.ts';
export type { RatingsModel } from './jobs/ratings/model.ts';
export type {
  CxModel,
  LoadedModel,
  MatrixSource,
  NmfModel,
  PcaModel,
  QrModel,
  SvdModel,
  TransformOptions,
  TransformResult,
};

export type PcaOptions = OptionsOf<typeof pcaJob>;
export type SpcaOptions = OptionsOf<typeof spcaJob>;
export type SvdOptions = OptionsOf<typeof svdJob>;
export type QrOptions = OptionsOf<typeof qrJob>;
export type NmfOptions = OptionsOf<typeof nmfJob>;
export type CxOptions = OptionsOf<typeof cxJob>;

/** Principal component analysis. Rows are observations. */
export function pca(input: MatrixSource, options: PcaOptions = {}): Promise<PcaModel> {
  return call<PcaModel>(pcaJob, input, options).then(withTransforms);
}

/** PCA by expectation-maximisation, for very wide sparse data. */
export function spca(input: MatrixSource, options: SpcaOptions = {}): Promise<PcaModel> {
  return call<PcaModel>(spcaJob, input, options).then(withTransforms);
}

/** The k largest singular values, with their vectors. Nothing is centred. */
export function svd(input: MatrixSource, options: SvdOptions = {}): Promise<SvdModel> {
  return call<SvdModel>(svdJob, input, options).then(withTransforms);
}

/** A = Q·R, where Q has orthonormal columns and R a non-negative diagonal. */
export function qr(input: MatrixSource, options: QrOptions = {}): Promise<QrModel> {
  return call(qrJob, input, options);
}

/** A ≈ W·H, with no negative entries. */
export function nmf(input: MatrixSource, options: NmfOptions = {}): Promise<NmfModel> {
  return call<NmfModel>(nmfJob, input, options).then(withTransforms);
}

/** A ≈ C·X, where C is some of A's own columns. */
export function cx(input: MatrixSource, options: CxOptions = {}): Promise<CxModel> {
  return call<CxModel>(cxJob, input, options).then(withTransforms);
}
