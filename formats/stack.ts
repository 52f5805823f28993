/** Several files as one matrix, one below another. No rows move between ranks: the files are dealt out in order. */

import { InputError } from '../base/errors.ts';
import type { Communicator } from '../comm/communicator.ts';
import { sum } from '../matrix/dense.ts';
import type { RowBlock } from '../matrix/panel.ts';
import type { Range } from '../matrix/partition.ts';
import { pickSparse, stackBlocks } from '../matrix/views.ts';
import { sameAxis } from './axes.ts';
import { listNames } from './columns.ts';
import type { Axis, Dataset, Grid, ReadContext } from './dataset.ts';
import type { InputFile } from './inputs.ts';
import { pickColumns } from './rearrange.ts';

/** This rank's rows of one file. */
export interface Part {
  name: string;
  dataset: Dataset;
  /** Whether this rank is the first of those that read the file, and so speaks for it. */
  leads: boolean;
}

/** The columns of one file, which all the others must match. */
interface Outline
  extends Pick<Dataset, 'format' | 'columnNames' | 'grid' | 'firstIndex' | 'positionalNames' | 'details'> {
  name: string;
  cols: number;
}

/** The ranks that read each file: a run in proportion to its size, or a single rank. Runs never go back. */
export function assignRanks(sizes: number[], ranks: number): Range[] {
  const scale = ranks / sum(sizes);
  let bytes = 0;
  return sizes.map((size) => {
    const from = bytes * scale;
    bytes += size;
    const to = bytes * scale;
    const [start, end] = [Math.round(from), Math.round(to)];
    const middle = Math.min(Math.floor((from + to) / 2), ranks - 1);
    return end - start > 1 ? { start, end } : { start: middle, end: middle + 1 };
  });
}

/** The files that fall to this rank, in order, each with the ranks that read it together. */
export function* ownFiles(files: InputFile[], world: Communicator): Generator<{ file: InputFile; comm: Communicator }> {
  const sizes = files.map(({ size }) => size);
  for (const [index, { start, end }] of assignRanks(sizes, world.size).entries()) {
    if (start <= world.rank && world.rank < end) yield { file: files[index], comm: world.subgroup(start, end) };
  }
}

function outlineOf({ name, dataset }: Part): Outline {
  const { block, format, columnNames, grid, firstIndex, positionalNames, details } = dataset;
  return { name, cols: block.cols, format, columnNames, grid, firstIndex, positionalNames, details };
}

function mismatch(
  name: string,
  model: Outline,
  fault: string,
  remedy = 'Give only files with the same columns',
): InputError {
  return new InputError(`${name} cannot be stacked with ${model.name}: ${fault}. ${remedy}.`);
}

function sameItems<T>(a: T[], b: T[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}

/** For each of the model's columns, its position among `names`. */
function matchNames(name: string, names: string[], model: Outline, wanted: string[]): number[] {
  const positions = new Map(names.map((column, position) => [column, position]));
  const known = new Set(wanted);
  const lacking = wanted.filter((column) => !positions.has(column));
  const extra = names.filter((column) => !known.has(column));
  const faults = [lacking.length && `lacks ${listNames(lacking)}`, extra.length && `has ${listNames(extra)} besides`];
  if (lacking.length + extra.length > 0) {
    throw mismatch(
      name,
      model,
      `it ${faults.filter(Boolean).join(' and ')}`,
      'Choose the shared columns with --columns',
    );
  }
  if (positions.size < names.length || known.size < wanted.length) {
    throw mismatch(name, model, 'their columns come in different orders, and some share a name');
  }
  return wanted.map((column) => positions.get(column) as number);
}

/** The part's block, with its columns in the model's order. */
function conform({ name, dataset }: Part, model: Outline, { budget }: ReadContext): RowBlock {
  const { block, columnNames, grid } = dataset;
  if (columnNames && model.columnNames && !sameItems(columnNames, model.columnNames)) {
    return pickColumns(block, matchNames(name, columnNames, model, model.columnNames), budget);
  }
  if (block.cols !== model.cols) throw mismatch(name, model, `it has ${block.cols} columns, not ${model.cols}`);
  const odd = model.grid && grid?.columnAxes.find((axis, index) => !sameAxis(axis, model.grid?.columnAxes[index]));
  if (odd) throw mismatch(name, model, `their grids differ along ${odd.name}`, 'Put the files on one grid first');
  return block;
}

/** Coordinates are kept where every file has them in the same units. */
function joinGrids(grid: Grid | undefined, axes: (Axis | undefined)[], length: number): Grid | undefined {
  if (!grid) return undefined;
  const { name, units } = grid.rowAxis;
  const alike = axes.every((axis) => axis?.coordinates && axis.units === units);
  const coordinates = axes.flatMap((axis) => axis?.coordinates ?? []);
  return { ...grid, rowAxis: alike ? { ...grid.rowAxis, length, coordinates } : { name, length } };
}

/** A LIBSVM file states neither its width nor whether it counts from 0 or 1, so its parts settle both together. */
export async function alignLibsvm(parts: Part[], { comm, budget }: ReadContext): Promise<void> {
  const members = parts.filter(({ dataset }) => dataset.format === 'libsvm');
  const extents = members.map(({ dataset: { block, firstIndex = 1 } }) => ({ base: firstIndex, cols: block.cols }));
  const all = (await comm.allgather(extents)).flat();
  const base = all.reduce((least, extent) => Math.min(least, extent.base), 1);
  const cols = all.reduce((most, extent) => Math.max(most, extent.base + extent.cols - base), 0);
  for (const [index, part] of members.entries()) {
    const { block } = part.dataset;
    const details = { ...part.dataset.details, 'first index': String(base) };
    const shift = extents[index].base - base;
    const shifted = (): Int32Array => new Int32Array(cols).map((_, col) => col - shift);
    const aligned = shift ? pickSparse(block, shifted(), budget) : stackBlocks([block], cols, true);
    part.dataset = { ...part.dataset, block: aligned, firstIndex: base, details };
  }
}

/** What the other ranks need to know of this rank's parts. */
function summarize(parts: Part[]) {
  const filled = parts.filter(({ dataset }) => dataset.block.rows > 0);
  const led = parts.filter(({ leads }) => leads).map(({ dataset }) => dataset);
  const model = filled.find(({ dataset }) => dataset.columnNames) ?? filled[0];
  return {
    model: model && outlineOf(model),
    rows: sum(filled.map(({ dataset }) => dataset.block.rows)),
    sparse: filled.some(({ dataset }) => dataset.block.sparse),
    unnamed: filled.filter(({ dataset }) => !dataset.columnNames).map(({ name }) => name),
    labels: [...new Set(filled.map(({ dataset }) => dataset.rowLabels?.name ?? null))],
    rowAxes: led.map(({ grid }) => grid?.rowAxis),
    contents: led.map(({ variable }) => ({ dataset: variable?.name, units: variable?.units })),
    notices: [...new Set(led.flatMap(({ notices }) => notices))],
  };
}

type Summary = ReturnType<typeof summarize>;

/** The files' own notices, and whatever suggests that they do not belong together. */
function noticesOf(all: Summary[], model: Outline): string[] {
  const notices = [...new Set(all.flatMap((rank) => rank.notices))];
  const unnamed = [...new Set(all.flatMap((rank) => rank.unnamed))];
  if (model.columnNames && unnamed.length > 0) {
    notices.push(`Columns are matched by position in ${listNames(unnamed, 3)}, where they have no names.`);
  }
  const contents = all.flatMap((rank) => rank.contents);
  for (const key of ['dataset', 'units'] as const) {
    const found = [...new Set(contents.flatMap((content) => content[key] ?? []))];
    if (found.length > 1) {
      notices.push(`The files differ in their ${key} (${listNames(found)}), and are stacked as they are.`);
    }
  }
  const labels = all.flatMap((rank) => rank.labels);
  if (labels.includes(null) && labels.some((label) => label !== null)) {
    notices.push('Row labels are left out: only some files have them.');
  }
  return notices;
}

/** All ranks call it together, each with its parts in order. Gives nothing if no file has a row. */
export async function stackParts(parts: Part[], context: ReadContext): Promise<Dataset | undefined> {
  const all = await context.comm.allgather(summarize(parts));
  const models = all.flatMap(({ model }) => model ?? []);
  const model = models.find(({ columnNames }) => columnNames) ?? models[0];
  const filled = parts.filter(({ dataset }) => dataset.block.rows > 0);
  for (const { dataset } of parts) if (dataset.block.rows === 0) dataset.block.close();
  if (!model) return undefined;

  const labels = all.flatMap((rank) => rank.labels);
  const labelled = labels.every((label) => label !== null);
  function* values(): Generator<string> {
    for (const { dataset } of filled) yield* dataset.rowLabels?.values() ?? [];
  }
  const blocks = filled.map((part) => conform(part, model, context));
  const rows = sum(all.map((rank) => rank.rows));
  const sparse = all.some((rank) => rank.sparse);
  const rowAxes = all.flatMap((rank) => rank.rowAxes);
  return {
    block: stackBlocks(blocks, model.cols, sparse),
    format: model.format,
    columnNames: model.columnNames,
    rowLabels: labelled ? { name: labels[0], values } : undefined,
    grid: joinGrids(model.grid, rowAxes, rows),
    notices: noticesOf(all, model),
    firstIndex: model.firstIndex,
    positionalNames: model.positionalNames,
    details: model.details,
  };
}
