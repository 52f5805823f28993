/** A model of ratings in a result folder: how it is saved, and read back. docs/ratings.md describes the files. */

import type { Problem, Side } from '../../algorithms/ratings/problem.ts';
import { Catalogue, Recommender } from '../../algorithms/ratings/recommender.ts';
import { split } from '../../comm/arrays.ts';
import { InputError } from '../../comm/errors.ts';
import { bytesOf } from '../../comm/storage.ts';
import { damaged } from '../../formats/binary/bytes.ts';
import type { Ids } from '../../formats/ratings/ids.ts';
import { integersOf, type ResultReader } from '../../formats/result-reader.ts';
import type { ResultSink, RowShare } from '../../formats/result-sink.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import type { RowVisitor } from '../../matrix/distributed.ts';
import type { SparsePanel } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { RatingsOutcome } from './jobs.ts';

export const RATED_FILE = 'rated.bin';

/** A result folder, or what stands for one in memory. */
export type ModelSource = Pick<ResultReader<RatingsOutcome>, 'folder' | 'summary' | 'json' | 'matrix' | 'bytes'>;

/** A range of the rows of an array that has `rows` of them. What lies beyond is not saved. */
export function shareOf({ start, end }: Range, rows: number): RowShare & Range {
  const range = { start: Math.min(start, rows), end: Math.min(end, rows) };
  return { ...range, rows, shape: { firstRow: range.start }, block: { rows: range.end - range.start } };
}

/** Saves the ids, and what each of this rank's users has rated. */
export async function saveRated(
  sink: ResultSink,
  { rows, offsets, indices }: SparsePanel,
  own: Range,
  { userIds, itemIds }: Ids,
): Promise<void> {
  const share = shareOf(own, userIds.length);
  const counts = Dense.build(share.block.rows, 1, (i) => offsets[i + 1] - offsets[i]);
  sink.rows('rated-counts', share)(counts, 0);
  await sink.bytes(RATED_FILE, [bytesOf(indices.subarray(0, offsets[rows]))]);
  await sink.strings('user-ids.json', () => userIds.slice(share.start, share.end));
  sink.json('item-ids.json', itemIds);
}

/** Gives the factors and the biases of some rows, in the units of the ratings. */
function visitRows(
  { factors }: Side,
  range: Range,
  scale: number,
  visitFactors: RowVisitor,
  visitBiases: RowVisitor,
): void {
  const { k, cols, biasColumn } = factors;
  const units = new Float64Array(cols).fill(scale).fill(Math.sqrt(scale), 0, k);
  for (const [panel, first] of factors.panels(range)) {
    panel.scaleColumns(units);
    visitFactors(panel.columns(0, k), first - range.start);
    visitBiases(panel.columns(biasColumn, biasColumn + 1), first - range.start);
  }
}

function filling(whole: Dense): RowVisitor {
  return (rows, start) => whole.slice(start, start + rows.rows).assign(rows);
}

export function saveFactors(
  sink: ResultSink,
  { k, users, items, itemRows, scale }: Problem,
  [m, n]: [number, number],
): void {
  const share = shareOf(users.own, m);
  visitRows(users, share, scale, sink.rows('user-factors', share, k), sink.rows('user-biases', share));
  const [factors, biases] = [new Dense(n, k), new Dense(n, 1)];
  visitRows(items, { start: 0, end: n }, scale, filling(factors), filling(biases));
  const unshuffled = Array.from(itemRows.subarray(0, n));
  sink.array('item-factors', factors.pickRows(unshuffled));
  sink.array('item-biases', biases.pickRows(unshuffled).values);
}

function readCatalogue(model: ModelSource, side: 'user' | 'item'): Catalogue {
  const ids = model.json<string[]>(`${side}-ids.json`);
  const [factors, biases] = [model.matrix(`${side}-factors`), model.matrix(`${side}-biases`).values];
  if (ids?.length !== factors.rows || biases.length !== factors.rows || factors.cols !== model.summary.k) {
    throw damaged(model.folder, `the ids, factors and biases of its ${side}s do not match`);
  }
  return new Catalogue(ids, factors, biases);
}

function readRated(model: ModelSource, users: number): Int32Array[] {
  const counts = model.matrix('rated-counts').values;
  const bytes = model.bytes(RATED_FILE);
  if (counts.length === users && 4 * sum(counts) === bytes.length)
    return split(integersOf(bytes), counts) as Int32Array[];
  throw damaged(model.folder, `${RATED_FILE} does not match its counts`);
}

/** What the users have rated is read only if it is asked for. */
export function readModel(model: ModelSource): Recommender {
  const { command, mean } = model.summary;
  if (command !== 'dsgd' && command !== 'als') {
    throw new InputError(`${model.folder} is a result of ${command}. Name a folder that dsgd or als wrote.`);
  }
  const users = readCatalogue(model, 'user');
  let rated: Int32Array[] | undefined;
  return new Recommender(mean, users, readCatalogue(model, 'item'), (user) => {
    rated ??= readRated(model, users.ids.length);
    return rated[user];
  });
}
