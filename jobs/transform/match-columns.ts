/** Opens new rows so that their columns are a saved model's own, in its order. */

import { InputError } from '../../base/errors.ts';
import { sameAxis } from '../../formats/axes.ts';
import { listNames, NoSuchColumn, placesByName, selectsColumns } from '../../formats/columns.ts';
import type { Axis, Dataset, ReadOptions } from '../../formats/dataset.ts';
import { detectFormat } from '../../formats/detect.ts';
import { TABLES, withFile } from '../../formats/open.ts';
import { pickColumns } from '../../formats/rearrange.ts';
import type { RowBlock } from '../../matrix/panel.ts';
import { mapDense } from '../../matrix/views.ts';
import { openInput } from '../input/matrix-input.ts';
import type { InputContext } from '../job.ts';
import type { SavedModel } from '../mapping.ts';

/** A dataset, and for each of the model's columns its position there. */
interface Match {
  dataset: Dataset;
  places: number[];
}

export function widthOf({ mask, block }: Dataset): number {
  return mask?.width ?? block.cols;
}

function namesOf({ labels, summary }: SavedModel): string[] | undefined {
  return summary.positionalNames ? undefined : labels.columnNames;
}

function inOrder(length: number): number[] {
  return Array.from({ length }, (_, j) => j);
}

/** The options that were given, and the model's own `--dataset` for a file of the same format. */
export async function readingOptions({ task, storage }: InputContext, { summary }: SavedModel): Promise<ReadOptions> {
  const given = task.options as ReadOptions;
  const [file] = task.inputs.files;
  if (!file || summary.options.dataset === undefined) return given;
  const format = await withFile(storage, file, (source) => detectFormat(source, given.format));
  return format === summary.inputFormat ? { dataset: summary.options.dataset, ...given } : given;
}

/** The input read again with a choice of columns, if it has them. */
function reopen(context: InputContext, options: ReadOptions): Promise<Dataset | undefined> {
  return openInput(context, options).catch((error) => {
    if (error instanceof NoSuchColumn) return undefined;
    throw error;
  });
}

/** The input read with the model's own `--columns` and `--exclude`, if it has those columns and no others were asked for. */
async function openAsChosen(
  context: InputContext,
  model: SavedModel,
  options: ReadOptions,
): Promise<Dataset | undefined> {
  const { columns, exclude, transpose } = model.summary.options;
  const repeat = selectsColumns({ columns, exclude }) && !selectsColumns(options) && !transpose === !options.transpose;
  return repeat ? reopen(context, { ...options, columns, exclude }) : undefined;
}

async function byName(
  context: InputContext,
  model: SavedModel,
  dataset: Dataset,
  options: ReadOptions,
): Promise<Match> {
  const [wanted, names] = [namesOf(model) ?? [], dataset.columnNames ?? []];
  const places = placesByName(wanted, names);
  const absent = wanted.filter((_, j) => places[j] < 0);
  if (absent.length === 0) {
    const used = new Set(places);
    const others = names.filter((_, j) => !used.has(j));
    if (others.length > 0) context.notice(`Left out, since the model has no use for them: ${listNames(others)}.`);
    return { dataset, places };
  }
  // Unless they are asked for, a table's reader leaves out columns that are empty, or look like flags or identifiers.
  const hopeful = (dataset.table || TABLES.includes(dataset.format)) && !selectsColumns(options) && !options.transpose;
  const asked = hopeful ? await reopen(context, { ...options, columns: wanted }) : undefined;
  const found = placesByName(wanted, asked?.columnNames ?? []);
  if (asked && !found.includes(-1)) return { dataset: asked, places: found };
  asked?.block.close();
  throw new InputError(
    `${context.task.inputs.name} lacks ${absent.length} of the model's ${wanted.length} columns: ${listNames(absent)}. It has ${listNames(names)}. Add or rename them.`,
  );
}

/** A LIBSVM file states neither its width nor its first index, so the model's hold, and an absent feature is zero. */
function byIndex({ task }: InputContext, { labels, summary }: SavedModel, dataset: Dataset): Match {
  const first = dataset.firstIndex ?? 0;
  const indices = (names: string[] | undefined, width: number, from: number): string[] =>
    (names ?? inOrder(width)).map((position) => String(Number(position) + from));
  const wanted = indices(labels.columnNames, summary.shape[1], summary.firstIndex ?? first);
  const present = indices(dataset.columnNames, dataset.block.cols, first);
  const unknown = selectsColumns(summary.options) ? -1 : placesByName(present, wanted).lastIndexOf(-1);
  if (unknown < 0) return { dataset, places: placesByName(wanted, present) };
  throw new InputError(
    `${task.inputs.name} has the feature ${present[unknown]}, and the model's run from ${wanted[0]} to ${wanted.at(-1)}. Choose those with --columns, which counts from 0.`,
  );
}

function describeAxis({ name, length, coordinates }: Axis): string {
  return `${length} of ${name}${coordinates ? ` from ${coordinates[0]} to ${coordinates[length - 1]}` : ''}`;
}

function checkGrid({ task }: InputContext, { labels }: SavedModel, { grid }: Dataset): void {
  if (!grid || !labels.grid) return;
  const [own, expected] = [grid, labels.grid].map(({ columnAxes }) => columnAxes.filter(({ length }) => length > 1));
  if (own.length !== expected.length || own.every((axis, at) => sameAxis(axis, expected[at]))) return;
  const [has, needs] = [own, expected].map((axes) => axes.map(describeAxis).join(', '));
  throw new InputError(`${task.inputs.name} has another grid (${has}) than the model (${needs}). Regrid it.`);
}

/** The choice of columns that made the model is tried first, and then the input as it stands. */
async function byPosition(
  context: InputContext,
  model: SavedModel,
  first: Dataset,
  options: ReadOptions,
): Promise<Match> {
  const cols = model.summary.shape[1];
  const chosen = options.transpose ? undefined : await openAsChosen(context, model, options);
  if (chosen && widthOf(chosen) === cols) {
    context.notice('Chose the same columns as for the model.');
    return { dataset: chosen, places: inOrder(cols) };
  }
  chosen?.block.close();
  if (widthOf(first) !== cols) {
    throw new InputError(
      `${context.task.inputs.name} has ${widthOf(first)} columns, and the model has ${cols}. Choose those with --columns or --exclude, or check --transpose.`,
    );
  }
  checkGrid(context, model, first);
  return { dataset: first, places: inOrder(cols) };
}

/** The given columns of a dense block. Those that are −1 are missing in every row. */
function pickOrMissing(block: RowBlock, columns: number[]): RowBlock {
  return mapDense(block, columns.length, ({ rows, cols, values }, workspace) => {
    const picked = workspace.array<Float64Array>(Float64Array, rows * columns.length);
    for (let i = 0, to = 0; i < rows; i++) {
      for (const j of columns) picked[to++] = j < 0 ? Number.NaN : values[i * cols + j];
    }
    return picked;
  });
}

/** Puts the model's mask in place of the dataset's own. */
function arranged(
  { budget }: InputContext,
  { kept, labels, summary }: SavedModel,
  { dataset, places }: Match,
): Dataset {
  const { block, mask } = dataset;
  const inBlock = new Map(Array.from(mask?.kept ?? [], (position, j) => [position, j]));
  const columns = Array.from(kept, (j) => (mask ? (inBlock.get(places[j]) ?? -1) : places[j]));
  return {
    ...dataset,
    block: mask && columns.includes(-1) ? pickOrMissing(block, columns) : pickColumns(block, columns, budget),
    columnNames: labels.columnNames,
    mask: labels.maskedColumns && { width: summary.shape[1], kept },
  };
}

function match(
  context: InputContext,
  model: SavedModel,
  dataset: Dataset,
  options: ReadOptions,
): Promise<Match> | Match {
  if (namesOf(model) && dataset.columnNames && !dataset.positionalNames) {
    return byName(context, model, dataset, options);
  }
  const indexed = dataset.firstIndex !== undefined && !options.transpose && !namesOf(model);
  return indexed ? byIndex(context, model, dataset) : byPosition(context, model, dataset, options);
}

/** Whether a dataset has every one of the model's columns by name. */
export function namesColumnsOf(model: SavedModel, { columnNames }: Dataset): boolean {
  const wanted = namesOf(model);
  return Boolean(wanted && columnNames && !placesByName(wanted, columnNames).includes(-1));
}

export async function openLikeModel(context: InputContext, model: SavedModel, given: ReadOptions): Promise<Dataset> {
  const options = { transpose: model.summary.options.transpose, ...given };
  // Before a transpose, the choice is one of observations, which matching the model's columns would not repeat.
  const chosen = options.transpose ? await openAsChosen(context, model, options) : undefined;
  if (chosen) context.notice("Chose the same of the file's columns as for the model. Give --columns for others.");
  const first = chosen ?? (await openInput(context, options));
  try {
    const found = await match(context, model, first, options);
    if (found.dataset !== first) first.block.close();
    return arranged(context, model, found);
  } catch (error) {
    first.block.close();
    throw error;
  }
}
