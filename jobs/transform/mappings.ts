/** What each kind of model does: from rows to their scores, and from scores back to rows. */
import { type FittedPca, project, scoringAxes, standardizationOf } from '../../algorithms/projection.ts';
import type { StoredArray } from '../../formats/result-reader.ts';
import { Dense } from '../../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../../matrix/distributed.ts';
import { pickColumns } from '../../matrix/select.ts';
import { unchanged } from '../../matrix/standardize.ts';
import { columnTotals } from '../../matrix/survey.ts';
import type { SavedModel } from './saved-model.ts';

interface Policies {
  missing?: string;
  negative?: string;
}

export interface Mapping {
  /** Refuses values that it cannot use, and shows the scores of A's rows. */
  score(a: DistributedMatrix, visit: RowVisitor): Promise<void>;
  /** A row is its scores·basis + offset. */
  inverse(): { basis: Dense; offset?: Float64Array };
}

function matrixOf(array?: StoredArray): Dense {
  const { shape, values } = array as StoredArray;
  return new Dense(shape[0], shape[1], values);
}

function fittedPca({ summary, arrays }: SavedModel): FittedPca {
  const { singularValues = [], explainedVariance = [], noiseVariance = 0, shape } = summary;
  return {
    mean: arrays.mean?.values as Float64Array,
    scale: arrays.scale?.values,
    weights: arrays.weights?.values,
    axes: matrixOf(arrays.unrotated ?? arrays.components),
    variances: singularValues.map((value) => value ** 2 / (shape[0] - 1)),
    noiseVariance,
    rotated: arrays.rotation && { rotation: matrixOf(arrays.rotation), variances: explainedVariance },
    whitening: arrays.whitening?.values,
  };
}

/** A factor of zero has destroyed what it multiplied, and nothing is made up in its place. */
function undo(factor: number): number {
  return factor === 0 ? 0 : 1 / factor;
}

function pca(model: SavedModel, { missing }: Policies): Mapping {
  const fitted = fittedPca(model);
  const standardization = standardizationOf(fitted);
  return {
    async score(a, visit) {
      if (missing === 'ppca') return (await import('../../algorithms/ppca.ts')).projectWithGaps(a, fitted, visit);
      return project(a, standardization, scoringAxes(fitted), visit);
    },
    inverse() {
      const basis = matrixOf(model.arrays.components).copy().scaleColumns(standardization.factor.map(undo));
      return { basis: basis.scaleRows((i) => undo(fitted.whitening?.[i] ?? 1)), offset: fitted.mean };
    },
  };
}

function svd({ arrays }: SavedModel): Mapping {
  const basis = matrixOf(arrays.vt);
  return { score: (a, visit) => project(a, unchanged(a.cols), basis, visit), inverse: () => ({ basis }) };
}

/** The selected columns' places among those that are not masked. */
function selection({ summary, kept }: SavedModel): number[] {
  return summary.selectedColumns?.map((position) => kept.indexOf(position)) ?? [];
}

/** W is what it was in training: the anchor columns where there are any, else the best fit that is not negative. */
function nmf(model: SavedModel, { negative }: Policies): Mapping {
  const basis = matrixOf(model.arrays.h);
  return {
    async score(input, visit) {
      const { clipped, refuseNegatives } = await import('../../algorithms/nmf.ts');
      const a = negative === 'clip' ? clipped(input) : input;
      await refuseNegatives(a, await columnTotals(a));
      const anchors = selection(model);
      if (anchors.length > 0) pickColumns(a, anchors, visit);
      else (await import('../../algorithms/hals.ts')).solveForW(a, basis, visit);
    },
    inverse: () => ({ basis }),
  };
}

function cx(model: SavedModel): Mapping {
  return {
    async score(a, visit) {
      await columnTotals(a);
      pickColumns(a, selection(model), visit);
    },
    inverse: () => ({ basis: matrixOf(model.arrays.x) }),
  };
}

const MAPPINGS: Record<string, typeof pca> = { pca, spca: pca, svd, nmf, cx };

export function mappingOf(model: SavedModel, policies: Policies): Mapping {
  return MAPPINGS[model.summary.command](model, policies);
}
