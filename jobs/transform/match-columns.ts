/** Opens new rows so that their columns are a saved model's own, in its order. */

import { InputError } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import { type Alignment, Mismatch } from '../../formats/alignment.ts';
import { listNames, NoSuchColumn, placesByName, selectsColumns } from '../../formats/columns.ts';
import { type Columns, columnsOf, compareColumns } from '../../formats/compare.ts';
import type { Dataset, ReadOptions } from '../../formats/dataset.ts';
import { detectFormat } from '../../formats/detect.ts';
import { columnSide, gridFrom, indicesTo, rowSide } from '../../formats/grid.ts';
import { TABLES, withFile } from '../../formats/open.ts';
import { pickColumns, picked } from '../../formats/rearrange.ts';
import { RESULT_FORMAT } from '../../formats/result-reader.ts';
import { NothingSelected, parseCondition } from '../../formats/selection/conditions.ts';
import { borrowed, closingWith, pickOrMissing } from '../../matrix/views.ts';
import { openInput } from '../input/matrix-input.ts';
import type { InputContext } from '../job.ts';
import type { SavedModel } from '../mapping.ts';

/** The input was read, and does not have the model's columns. All ranks throw it together. */
class OtherColumns extends InputError {}

/** A dataset, and for each of the model's columns its position there. */
interface Match extends Alignment {
  dataset: Dataset;
}

export function widthOf({ mask, block }: Dataset): number {
  return mask?.width ?? block.cols;
}

function namesOf({ labels, summary }: SavedModel): string[] | undefined {
  return summary.positionalNames ? undefined : labels.columnNames;
}

function compareWith(model: SavedModel, dataset: Dataset): Alignment | Mismatch {
  const { labels, summary } = model;
  const side = labels.grid && columnSide(labels.grid);
  const wanted: Columns = { width: summary.shape[1], names: namesOf(model), side, units: summary.units };
  return compareColumns(wanted, columnsOf(dataset), { title: 'the model', surplus: true });
}

/** The options that were given, and the model's own `--dataset` for a file of the same format. */
export async function readingOptions({ task, storage }: InputContext, { summary }: SavedModel): Promise<ReadOptions> {
  const given = task.options as ReadOptions;
  const [file] = task.inputs.files;
  if (!file || summary.options.dataset === undefined) return given;
  const format = await withFile(storage, file, (source) => detectFormat(source, given.format));
  // A NetCDF-4 file is detected as HDF5, and reported as NetCDF.
  const alike = format === summary.inputFormat || (format === 'hdf5' && summary.inputFormat === 'netcdf');
  return alike ? { dataset: summary.options.dataset, ...given } : given;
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
  const found = compareWith(model, dataset);
  if (!(found instanceof Mismatch)) {
    const used = new Set(found.places);
    const others = names.filter((_, j) => !used.has(j));
    if (others.length > 0) context.notice(`Left out, since the model has no use for them: ${listNames(others)}.`);
    return { dataset, ...found };
  }
  // Unless they are asked for, a table's reader leaves out columns that are empty, or look like flags or identifiers.
  const hopeful = (dataset.table || TABLES.includes(dataset.format)) && !selectsColumns(options) && !options.transpose;
  const asked = hopeful ? await reopen(context, { ...options, columns: wanted }) : undefined;
  const again = asked && compareWith(model, asked);
  if (again && !(again instanceof Mismatch)) return { dataset: asked, ...again };
  asked?.block.close();
  throw new OtherColumns(
    `${context.task.inputs.name} lacks ${found.lacking.length} of the model's ${wanted.length} columns: ${listNames(found.lacking)}. It has ${listNames(names)}. Add or rename them.`,
  );
}

/** A LIBSVM file states neither its width nor its first index, so the model's hold, and an absent feature is zero. */
function byIndex({ task }: InputContext, { labels, summary }: SavedModel, dataset: Dataset): Match {
  const first = dataset.firstIndex ?? 0;
  const indices = (names: string[] | undefined, width: number, from: number): string[] =>
    (names ?? indicesTo(width)).map((position) => String(Number(position) + from));
  const wanted = indices(labels.columnNames, summary.shape[1], summary.firstIndex ?? first);
  const present = indices(dataset.columnNames, dataset.block.cols, first);
  const unknown = selectsColumns(summary.options) ? -1 : placesByName(present, wanted).lastIndexOf(-1);
  if (unknown < 0) return { dataset, places: placesByName(wanted, present), remarks: [] };
  throw new OtherColumns(
    `${task.inputs.name} has the feature ${present[unknown]}, and the model's run from ${wanted[0]} to ${wanted.at(-1)}. Choose those with --columns, which counts from 0.`,
  );
}

/** One vector with no names, such as a query's embedding, is read as a column. It is one row of the model's. */
async function asOneRow(
  context: InputContext,
  model: SavedModel,
  first: Dataset,
  options: ReadOptions,
): Promise<Match | undefined> {
  const width = model.summary.shape[1];
  if (widthOf(first) > 1 || first.columnNames || first.rowLabels || options.transpose) return undefined;
  if ((await context.comm.allreduce(first.block.rows)) !== width) return undefined;
  const dataset = await openInput(context, { ...options, transpose: true });
  const found = compareWith(model, dataset);
  if (found instanceof Mismatch) return void dataset.block.close();
  context.notice(`${context.task.inputs.name} is one vector of ${width} values, and is taken as one row.`);
  return { dataset, ...found };
}

/** The choice of columns that made the model is tried first, and then the input as it stands. */
async function byPosition(
  context: InputContext,
  model: SavedModel,
  first: Dataset,
  options: ReadOptions,
): Promise<Match> {
  const chosen = options.transpose ? undefined : await openAsChosen(context, model, options);
  const asChosen = chosen && compareWith(model, chosen);
  if (asChosen && !(asChosen instanceof Mismatch)) {
    context.notice('Chose the same columns as for the model.');
    return { dataset: chosen, ...asChosen };
  }
  chosen?.block.close();
  const [found, { name }] = [compareWith(model, first), context.task.inputs];
  if (!(found instanceof Mismatch)) {
    const spare = widthOf(first) - found.places.length;
    if (spare > 0)
      context.notice(`Left out ${spare} of ${widthOf(first)} columns, which lie outside the model's grid.`);
    return { dataset: first, ...found };
  }
  const row = await asOneRow(context, model, first, options);
  if (row) return row;
  if (found.kind === 'grid') {
    throw new OtherColumns(`${name} ${found.message}. Choose the model's with --where or --samples, or regrid it.`);
  }
  throw new OtherColumns(
    `${name} has ${plural(widthOf(first), 'column')}, and the model has ${model.summary.shape[1]}. Choose those with --columns or --exclude, or check --transpose.`,
  );
}

/** Puts the model's mask in place of the dataset's own. */
function arranged(
  { budget }: InputContext,
  { kept, labels, summary }: SavedModel,
  { dataset, places }: Match,
): Dataset {
  const { mask, grid, annotations } = dataset;
  // Picking sparse columns closes their block, and the files must stay open for the labels.
  const block = borrowed(dataset.block);
  const inBlock = new Map(Array.from(mask?.kept ?? [], (position, j) => [position, j]));
  const columns = Array.from(kept, (j) => (mask ? (inBlock.get(places[j]) ?? -1) : places[j]));
  const chosen = mask && columns.includes(-1) ? pickOrMissing(block, columns) : pickColumns(block, columns, budget);
  return {
    ...dataset,
    block: closingWith(chosen, () => dataset.block.close()),
    columnNames: labels.columnNames,
    positionalNames: summary.positionalNames,
    annotations: annotations && { ...annotations, columns: annotations.columns?.map((texts) => picked(texts, places)) },
    grid:
      grid &&
      gridFrom(
        rowSide(grid),
        labels.grid ? columnSide(labels.grid) : { axes: [{ name: 'column', length: places.length }], auxiliary: [] },
      ),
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

async function openAndMatch(context: InputContext, model: SavedModel, options: ReadOptions): Promise<Dataset> {
  // Before a transpose, the choice is one of observations, which matching the model's columns would not repeat.
  const chosen = options.transpose ? await openAsChosen(context, model, options) : undefined;
  if (chosen) context.notice("Chose the same of the file's columns as for the model. Give --columns for others.");
  const first = chosen ?? (await openInput(context, options));
  try {
    const found = await match(context, model, first, options);
    if (found.dataset !== first) first.block.close();
    for (const remark of found.remarks) context.notice(`${context.task.inputs.name} ${remark}. It is used as it is.`);
    return arranged(context, model, found);
  } catch (error) {
    first.block.close();
    throw error;
  }
}

/**
 * The ways to read the input, in the order in which they are tried. It may be the model's own kind of file, or have
 * been cut or laid out already. Conditions on rows are not repeated, nor those whose work the columns' names do.
 */
function readingsFor(model: SavedModel, given: ReadOptions): ReadOptions[] {
  const { summary, labels } = model;
  const { transpose = summary.options.transpose, where = [] } = given;
  const layout = { columnAxes: labels.grid?.columnAxes, firstAxis: summary.format === RESULT_FORMAT };
  const plain = { ...given, transpose, layout };
  const asked = where.map((condition) => parseCondition(condition).name);
  const conditions = namesOf(model) ? [] : (summary.columnConditions ?? []);
  const repeated = conditions.filter((condition) => !asked.includes(parseCondition(condition).name));
  const samples = given.samples ? undefined : summary.options.samples;
  const layouts = samples ? [{ ...plain, samples }, plain] : [plain];
  return layouts.flatMap((each) =>
    repeated.length > 0 ? [{ ...each, where: [...repeated, ...where] }, each] : [each],
  );
}

export async function openLikeModel(context: InputContext, model: SavedModel, given: ReadOptions): Promise<Dataset> {
  const faults: InputError[] = [];
  for (const options of readingsFor(model, given)) {
    try {
      return await openAndMatch(context, model, options);
    } catch (error) {
      if (!(error instanceof OtherColumns || error instanceof NothingSelected)) throw error;
      faults.push(error);
    }
  }
  throw faults.find((fault) => fault instanceof OtherColumns) ?? faults[faults.length - 1];
}
