/** The part of a result that `transform` needs, checked against its job's declaration. */
import { join } from 'node:path';
import { InputError } from '../../base/errors.ts';
import { damaged } from '../../formats/binary/bytes.ts';
import { otherColumns } from '../../formats/columns.ts';
import { SUMMARY_FILE } from '../../formats/result-reader.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import { keptColumns } from '../../matrix/masked.ts';
import { type DeclaredArray, declared, runsAlongColumns } from '../arrays.ts';
import type { Factorization } from '../factorization.ts';
import { factorizationNamed } from '../factorizations.ts';
import { INPUT_ARRAYS } from '../input/input-arrays.ts';
import type { SavedResult } from '../job.ts';
import type { ModelSummary, SavedModel } from '../mapping.ts';

type JobWithMapping = Factorization & Required<Pick<Factorization, 'mapping'>>;

/** The job that made a result, which must be one that maps new rows. */
export function jobOfModel(name: string, { command }: { command: string }): JobWithMapping {
  const job = factorizationNamed(command);
  if (job?.mapping) return { ...job, mapping: job.mapping };
  throw new InputError(
    `${name} is a result of ${command}, and transform needs one of pca, svd, nmf or cx. For a model of ratings, use predict or recommend.`,
  );
}

function isPositive(value: unknown): boolean {
  return Number.isInteger(value) && (value as number) > 0;
}

export function describeModel(result: SavedResult): SavedModel {
  const { labels, folder } = result;
  const summary = result.summary as ModelSummary;
  const { k, shape, options, selectedColumns } = summary;
  const { isWhole } = jobOfModel(folder, summary).mapping;
  if (!(options && isPositive(k) && isPositive(shape?.[1])) || isWhole?.(summary) === false) {
    throw damaged(join(folder, SUMMARY_FILE), 'it lacks fields');
  }
  const kept = Int32Array.from(otherColumns(shape[1], labels.maskedColumns));
  return { name: folder, summary, labels, kept, width: selectedColumns?.length || k };
}

function readArray(result: SavedResult, { summary, width, kept }: SavedModel, spec: DeclaredArray): Dense {
  const file = join(result.folder, spec.file);
  const shape = spec.sides.map((side) => (side === 'column' ? summary.shape[1] : width));
  if (result.shape(spec.stem).join() !== shape.join()) throw damaged(file, `it is not ${shape.join(' × ')}`);
  const stored = result.matrix(spec.stem);
  const array = runsAlongColumns(spec) ? keptColumns(stored, kept) : stored;
  // The sum of squares is quick, and only where it overflows must each value be looked at.
  if (Number.isFinite(array.squares()) || array.values.every(Number.isFinite)) return array;
  throw damaged(file, 'it has values that are not finite');
}

/** Those that the model's mapping uses, without their masked columns. */
export function readArrays(result: SavedResult, model: SavedModel): Record<string, Dense> {
  const { arrays, mapping } = jobOfModel(model.name, model.summary);
  const specs = mapping.uses.map((name) => declared(arrays, name));
  const present = specs.filter(({ optional, file }) => !optional || result.has(file));
  return Object.fromEntries(present.map((spec) => [spec.name, readArray(result, model, spec)]));
}

/** The tables of the model's steps, one below another. */
export function readStepTables(result: SavedResult, { summary }: SavedModel): { tables: Dense } {
  const { stem, file } = declared(INPUT_ARRAYS, 'preparation');
  const shape = [sum(summary.steps?.map(({ rows }) => rows) ?? []), summary.shape[1]];
  if (shape[0] === 0) return { tables: new Dense(0, shape[1]) };
  if (result.shape(stem).join() === shape.join()) return { tables: result.matrix(stem) };
  throw damaged(join(result.folder, file), `it is not ${shape.join(' × ')}`);
}
