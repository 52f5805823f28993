/** The part of a result folder that `transform` needs. docs/results.md describes it, and it is kept for good. */

import { join } from 'node:path';
import { InputError } from '../../comm/errors.ts';
import { damaged } from '../../formats/binary/bytes.ts';
import { otherColumns } from '../../formats/columns.ts';
import type { ReadOptions } from '../../formats/dataset.ts';
import { type Labels, type ResultReader, type StoredArray, SUMMARY_FILE } from '../../formats/result-reader.ts';
import type { CxOutcome } from '../cx.ts';
import type { MatrixOutcome } from '../input/matrix-input.ts';
import type { Summary } from '../job.ts';
import type { PcaOutcome } from '../pca.ts';

export type ModelSummary = Summary<MatrixOutcome> &
  Partial<PcaOutcome & CxOutcome> & { options: ReadOptions & { missing?: string; negative?: string } };

/** Plain data, so that one rank can read it for all. */
export interface SavedModel {
  /** What messages call it. */
  name: string;
  summary: ModelSummary;
  labels: Labels;
  /** The positions of the columns that are not masked. */
  kept: Int32Array;
  /** The number of scores in a row. */
  width: number;
  /** Without their masked columns. */
  arrays: Record<string, StoredArray | undefined>;
}

/** Each array's sides: k for the scores, n for the input's columns. */
const PCA_ARRAYS = {
  components: 'kn',
  mean: 'n',
  scale: 'n',
  weights: 'n',
  whitening: 'k',
  unrotated: 'kn',
  rotation: 'kk',
};
const OPTIONAL = ['scale', 'weights', 'whitening', 'unrotated', 'rotation'];
const ARRAYS: Record<string, Record<string, string>> = {
  pca: PCA_ARRAYS,
  spca: PCA_ARRAYS,
  svd: { vt: 'kn' },
  nmf: { h: 'kn' },
  cx: { x: 'kn' },
};

/** The names of the arrays that make up a job's model. A job that has no model has none. */
export function modelArrays(command: string): string[] {
  return Object.hasOwn(ARRAYS, command) ? Object.keys(ARRAYS[command]) : [];
}

function narrowed({ shape, values }: StoredArray, kept: Int32Array): StoredArray {
  const cols = shape[shape.length - 1];
  if (kept.length === cols) return { shape, values };
  const narrow = new Float64Array((values.length / cols) * kept.length);
  for (let at = 0, row = 0; at < narrow.length; row += cols) for (const j of kept) narrow[at++] = values[row + j];
  return { shape: shape.with(-1, kept.length), values: narrow };
}

function isPositive(value: unknown): boolean {
  return Number.isInteger(value) && (value as number) > 0;
}

function checkSummary({ summary, folder }: ResultReader<ModelSummary>): void {
  const { command, k, shape, options, singularValues, explainedVariance, noiseVariance, selectedColumns } = summary;
  if (modelArrays(command).length === 0) {
    const remedy = ['dsgd', 'als'].includes(command) ? 'Use predict or recommend.' : 'Name one of those.';
    throw new InputError(
      `${folder} is a result of ${command}, and transform needs one of pca, svd, nmf or cx. ${remedy}`,
    );
  }
  const sound = command.endsWith('pca')
    ? singularValues?.length === k && explainedVariance?.length === k && Number.isFinite(noiseVariance)
    : command === 'svd' || Array.isArray(selectedColumns);
  if (!(sound && options && isPositive(k) && isPositive(shape?.[1]))) {
    throw damaged(join(folder, SUMMARY_FILE), 'it lacks fields');
  }
}

export function readModel(reader: ResultReader<ModelSummary>): SavedModel {
  checkSummary(reader);
  const { summary, labels, folder } = reader;
  const [cols, width] = [summary.shape[1], summary.selectedColumns?.length || summary.k];
  const kept = Int32Array.from(otherColumns(cols, labels.maskedColumns));

  const arrays: SavedModel['arrays'] = {};
  for (const [name, sides] of Object.entries(ARRAYS[summary.command])) {
    if (OPTIONAL.includes(name) && !reader.has(`${name}.npy`)) continue;
    const [stored, file] = [reader.array(name), join(folder, `${name}.npy`)];
    const shape = Array.from(sides, (side) => (side === 'n' ? cols : width));
    if (stored.shape.join() !== shape.join()) throw damaged(file, `it is not ${shape.join(' × ')}`);
    const array = sides.endsWith('n') ? narrowed(stored, kept) : stored;
    if (!array.values.every(Number.isFinite)) throw damaged(file, 'it has values that are not finite');
    arrays[name] = array;
  }
  return { name: folder, summary, labels, kept, width, arrays };
}
