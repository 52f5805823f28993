/** What `predict` and `recommend` do on each rank. Every rank holds the whole model. */
import {
  type ListOptions,
  type Prediction,
  type Recommendation,
  type Recommender,
  UNKNOWN,
} from '../../algorithms/ratings/recommender.ts';
import { InputError } from '../../base/errors.ts';
import { inSlices, type Steps } from '../../base/time-slice.ts';
import { listNames } from '../../formats/columns.ts';
import { type Cell, csvChunks } from '../../formats/csv-writer.ts';
import type { RatingsPart } from '../../formats/ratings/part.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import { evenShare } from '../../matrix/partition.ts';
import type { JobContext, Outcome } from '../job.ts';
import { Output } from '../output.ts';
import {
  DEFAULT_TOP,
  PREDICT_ARRAYS,
  type PredictOutcome,
  RECOMMEND_ARRAYS,
  type RecommendOutcome,
  type RecommendValues,
  type Unseen,
} from './declaration.ts';
import { recommenderOf, shareOf } from './files.ts';
import { readInput, reportUnseen } from './input.ts';
import { listForItems, listSimilar } from './lists.ts';

const PREVIEW_ROWS = 20;

function load({ openModel, meter }: JobContext): [Recommender, Outcome] {
  meter.enter('read');
  meter.passes++;
  const model = openModel();
  const { method, shape, k } = model.summary;
  return [recommenderOf(model), { method, shape, k, converged: true }];
}

function* cellsOf<Row>(fields: (keyof Row)[], rows: Iterable<Row>): Generator<Cell[]> {
  for (const row of rows) yield fields.map((field) => row[field] as Cell);
}

/** Saves every rank's rows in turn, below a header. */
async function saveTable<Row>(
  { comm, sink }: JobContext,
  file: string,
  fields: (keyof Row & string)[],
  rows: Iterable<Row>,
): Promise<void> {
  const chunks = [comm.rank === 0 ? [fields] : [], cellsOf(fields, rows)].flatMap((records) =>
    Array.from(csvChunks(records), (text) => Buffer.from(text)),
  );
  await sink?.bytes(file, chunks);
}

async function previewOf<Row>({ comm }: JobContext, rows: Iterable<Row>, most = PREVIEW_ROWS): Promise<Row[]> {
  const first: Row[] = [];
  for (const row of rows) if (first.push(row) === most) break;
  return (await comm.allgather(first)).flat().slice(0, most) as Row[];
}

function predictAll(model: Recommender, parts: RatingsPart[]): { predictions: Float64Array; unseen: Unseen } {
  const predictions = new Float64Array(sum(parts.flatMap(({ ratings }) => ratings.map(({ users }) => users.length))));
  const unseen = { users: 0, items: 0 };
  let at = 0;
  for (const { ratings, userIds, itemIds } of parts) {
    const userRows = userIds.map((id) => model.users.rowOf(id));
    const itemRows = itemIds.map((id) => model.items.rowOf(id));
    for (const { users, items } of ratings) {
      for (let e = 0; e < users.length; e++) {
        predictions[at++] = model.predict(userRows[users[e]], itemRows[items[e]]);
        if (userRows[users[e]] === UNKNOWN) unseen.users++;
        if (itemRows[items[e]] === UNKNOWN) unseen.items++;
      }
    }
  }
  return { predictions, unseen };
}

function* withIds(parts: RatingsPart[], predictions: Float64Array): Generator<Prediction> {
  let at = 0;
  for (const { ratings, userIds, itemIds } of parts) {
    for (const { users, items } of ratings) {
      for (let e = 0; e < users.length; e++) {
        yield { user: userIds[users[e]], item: itemIds[items[e]], prediction: predictions[at++] };
      }
    }
  }
}

export async function predict(context: JobContext): Promise<PredictOutcome> {
  const { comm, meter, sink } = context;
  const [model, outcome] = load(context);
  const parts = await readInput(context, 'pairs');
  meter.enter('compute');
  const { predictions, unseen } = predictAll(model, parts);
  meter.enter('write');
  const counts = await comm.allgather(predictions.length);
  if (sink) {
    const start = sum(counts.slice(0, comm.rank));
    const share = shareOf({ start, end: start + predictions.length }, sum(counts));
    new Output(sink, PREDICT_ARRAYS).rows('predictions', share)(Dense.ofColumn(predictions), 0);
    await saveTable(context, 'predictions.csv', ['user', 'item', 'prediction'], withIds(parts, predictions));
  }
  const preview = await previewOf(context, withIds(parts, predictions));
  return {
    ...outcome,
    pairs: sum(counts),
    unseen: await reportUnseen(context, 'pairs', unseen, model.fit.implicit),
    preview,
  };
}

function* listed<Row>(rows: Iterable<Row>): Steps<Row[]> {
  const all: Row[] = [];
  for (const row of rows) yield all.push(row);
  return all;
}

/** The users' lists that this rank makes. */
function listsForUsers(
  { comm, solver }: JobContext,
  model: Recommender,
  ids: string[],
  options: ListOptions,
): Iterable<Recommendation> {
  const unknown = ids === model.users.ids ? [] : ids.filter((id) => model.users.rowOf(id) === UNKNOWN);
  if (unknown.length > 0) {
    const fallback = model.fit.implicit ? 'the most popular items' : 'the items with the highest biases';
    solver.warn(
      `The model has no user ${listNames(unknown)}. Such a user gets ${fallback}. --items says what one likes.`,
    );
  }
  const { start, end } = evenShare(ids.length, comm.size, comm.rank);
  return model.recommend(ids.slice(start, end), options);
}

function checkCounts({ notice }: JobContext, model: Recommender, minRatings?: number): void {
  if (minRatings === undefined && !model.fit.implicit) {
    notice(
      'This model predicts ratings, so its top items may be ones that few have rated. Leave those out with --min-ratings, or train with als --implicit.',
    );
  }
  const most = minRatings ? model.itemCounts.reduce((a, b) => Math.max(a, b)) : 0;
  if (minRatings && minRatings > most) {
    throw new InputError(`No item has ${minRatings} ratings: the most is ${most}. Lower --min-ratings.`);
  }
}

export async function recommend(context: JobContext, values: RecommendValues): Promise<RecommendOutcome> {
  const { comm, meter, sink, solver, task } = context;
  const { top = DEFAULT_TOP, minRatings = 0 } = values;
  const { user, items, similar } = values as { user?: string[]; items?: string[]; similar?: string };
  if (task.inputs.files.length > 0) {
    throw new InputError(`recommend takes no file, but was given ${task.inputs.name}. Name users with --user.`);
  }
  const [model, outcome] = load(context);
  checkCounts(context, model, values.minRatings);

  meter.enter('compute');
  const options = { top, minRatings };
  let single: Recommendation[] | undefined;
  if (items) single = listForItems(model, items, options, solver.warn);
  else if (similar !== undefined) single = listSimilar(model, similar, options, solver.warn);
  const ids = user ?? model.users.ids;
  let found = single ? single.filter(() => comm.rank === 0) : listsForUsers(context, model, ids, options);
  if (sink) {
    found = await inSlices(listed(found));
    meter.enter('write');
    await saveTable(context, 'recommendations.csv', ['user', 'place', 'item', 'prediction'], found);
    await new Output(sink, RECOMMEND_ARRAYS).list('recommendations', () => found);
  }
  const preview = await previewOf(context, found, (user ?? single) && Infinity);
  const list = single ? (items ? 'items' : 'similar') : 'users';
  return { ...outcome, users: single ? 1 : ids.length, top, list, preview };
}
