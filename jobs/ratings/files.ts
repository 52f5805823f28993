/** A model of ratings in a result folder: how it is saved, and read back. */

import type { Problem, Side } from '../../algorithms/ratings/problem.ts';
import { Catalogue, type Fit, Recommender } from '../../algorithms/ratings/recommender.ts';
import { split } from '../../base/arrays.ts';
import { InputError } from '../../base/errors.ts';
import { damaged } from '../../formats/binary/bytes.ts';
import type { Ids } from '../../formats/ratings/ids.ts';
import { integersOf } from '../../formats/result-reader.ts';
import type { RowShare } from '../../formats/result-sink.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import type { RowVisitor } from '../../matrix/distributed.ts';
import type { SparsePanel } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import { declared } from '../arrays.ts';
import type { SavedResult } from '../job.ts';
import type { Output } from '../output.ts';
import { MODEL_ARRAYS, type RatingsOutcome, TRAINERS } from './declaration.ts';

type ModelOutput = Output<typeof MODEL_ARRAYS>;

/** A range of the rows of an array that has `rows` of them. What lies beyond is not saved. */
export function shareOf({ start, end }: Range, rows: number): RowShare & Range {
  const range = { start: Math.min(start, rows), end: Math.min(end, rows) };
  return { ...range, rows, shape: { firstRow: range.start }, block: { rows: range.end - range.start } };
}

/** Saves the ids, and what each of this rank's users has rated. */
export async function saveRated(
  output: ModelOutput,
  { rows, offsets, indices }: SparsePanel,
  own: Range,
  { userIds, itemIds }: Ids,
): Promise<void> {
  const share = shareOf(own, userIds.length);
  const counts = Dense.build(share.block.rows, 1, (i) => offsets[i + 1] - offsets[i]);
  output.rows('ratedCounts', share)(counts, 0);
  await output.integers('rated', indices.subarray(0, offsets[rows]));
  await output.list('userIds', () => userIds.slice(share.start, share.end));
  await output.list('itemIds', () => itemIds);
}

/** Gives the factors and the biases of some rows, in the units of the ratings. */
function visitRows(
  { factors }: Side,
  range: Range,
  scale: number,
  visitFactors: RowVisitor,
  visitBiases: RowVisitor,
): void {
  const { k, cols, biased, biasColumn } = factors;
  const units = new Float64Array(cols).fill(scale).fill(Math.sqrt(scale), 0, k);
  for (const [panel, first] of factors.panels(range)) {
    panel.scaleColumns(units);
    visitFactors(panel.columns(0, k), first - range.start);
    visitBiases(biased ? panel.columns(biasColumn, biasColumn + 1) : new Dense(panel.rows, 1), first - range.start);
  }
}

/** Copies row i to row `places[i]` of a matrix. */
function scattering({ values: into }: Dense, places: Int32Array): RowVisitor {
  return ({ rows, cols, stride, values }, first) => {
    for (let i = 0; i < rows; i++) {
      for (let f = 0, at = places[first + i] * cols; f < cols; f++) into[at + f] = values[i * stride + f];
    }
  };
}

export function saveFactors(
  output: ModelOutput,
  { k, users, items, itemRows, scale }: Problem,
  [m, n]: [number, number],
): void {
  const share = shareOf(users.own, m);
  visitRows(users, share, scale, output.rows('userFactors', share, k), output.rows('userBiases', share));
  const [factors, biases] = [new Dense(n, k), new Dense(n, 1)];
  const itemOf = new Int32Array(n);
  for (let item = 0; item < n; item++) itemOf[itemRows[item]] = item;
  visitRows(items, { start: 0, end: n }, scale, scattering(factors, itemOf), scattering(biases, itemOf));
  output.save({ itemFactors: factors, itemBiases: biases.values });
}

function stored(name: keyof typeof MODEL_ARRAYS): { stem: string; file: string } {
  return declared(MODEL_ARRAYS, name);
}

function readCatalogue(model: SavedResult, side: 'user' | 'item'): Catalogue {
  const ids = model.json<string[]>(stored(`${side}Ids`).file);
  const factors = model.matrix(stored(`${side}Factors`).stem);
  const biases = model.matrix(stored(`${side}Biases`).stem).values;
  if (ids?.length !== factors.rows || biases.length !== factors.rows || factors.cols !== model.summary.k) {
    throw damaged(model.folder, `the ids, factors and biases of its ${side}s do not match`);
  }
  return new Catalogue(ids, factors, biases);
}

function readRated(model: SavedResult, users: number): Int32Array[] {
  const [counts, { file }] = [model.matrix(stored('ratedCounts').stem).values, stored('rated')];
  const bytes = model.bytes(file);
  if (counts.length !== users || 4 * sum(counts) !== bytes.length) {
    throw damaged(model.folder, `${file} does not match its counts`);
  }
  return split(integersOf(bytes), counts) as Int32Array[];
}

function isOfRatings(model: SavedResult): model is SavedResult<RatingsOutcome> {
  return TRAINERS.includes(model.summary.command);
}

function fitOf({ implicit, lambda = 0, meanConfidence = 1, validationRmse, trainRmse }: RatingsOutcome): Fit {
  return implicit ? { implicit, lambda, meanConfidence } : { implicit: false, noise: validationRmse ?? trainRmse };
}

/** What the users have rated is read only if it is asked for. */
export function recommenderOf(model: SavedResult): Recommender {
  const { folder, summary } = model;
  if (!isOfRatings(model)) {
    throw new InputError(`${folder} is a result of ${summary.command}. Name a folder that dsgd or als wrote.`);
  }
  const users = readCatalogue(model, 'user');
  let rated: Int32Array[] | undefined;
  return new Recommender(model.summary.mean, users, readCatalogue(model, 'item'), fitOf(model.summary), () => {
    rated ??= readRated(model, users.ids.length);
    return rated;
  });
}
