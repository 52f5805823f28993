/** Several files as one matrix, one below another. No rows move between ranks: the files are dealt out in order. */

import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../base/errors.ts';
import { plural } from '../base/text.ts';
import type { Communicator } from '../comm/communicator.ts';
import { sum } from '../matrix/dense.ts';
import type { Range } from '../matrix/partition.ts';
import { pickSparse, stackBlocks } from '../matrix/views.ts';
import { Mismatch } from './alignment.ts';
import { listNames } from './columns.ts';
import { columnsOf, compareColumns } from './compare.ts';
import type { Annotations, Dataset, ReadContext, RowLabels } from './dataset.ts';
import { rowSide } from './grid.ts';
import type { InputFile } from './inputs.ts';
import { pickColumns, picked } from './rearrange.ts';
import { stackGrids } from './stack-grids.ts';

/** This rank's rows of one file. */
export interface Part {
  name: string;
  dataset: Dataset;
  /** Whether this rank is the first of those that read the file, and so speaks for it. */
  leads: boolean;
}

/** The columns of one file, which all the others must match. */
interface Outline
  extends Pick<Dataset, 'format' | 'columnNames' | 'grid' | 'firstIndex' | 'positionalNames' | 'variable' | 'details'> {
  name: string;
  width: number;
}

const MAX_REMARKS = 3;
const REMEDIES = {
  names: 'Choose the shared columns with --columns',
  width: 'Give only files with the same columns',
  grid: 'Choose the shared part with --where, or put the files on one grid first',
};
const TRANSPOSE_EACH = 'To turn each file before they are stacked, give --samples 1 in place of --transpose';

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
  const { block, format, columnNames, grid, firstIndex, positionalNames, variable, details } = dataset;
  return { name, width: block.cols, format, columnNames, grid, firstIndex, positionalNames, variable, details };
}

function hasNames({ dataset }: Part): boolean {
  return dataset.columnNames !== undefined && !dataset.positionalNames;
}

/** The part with its columns in the model's order, and how it still differs. */
function conform({ name, dataset }: Part, model: Outline, { budget, options }: ReadContext): Dataset {
  const [wanted, given] = [columnsOf({ ...model, block: { cols: model.width } }), columnsOf(dataset)];
  if (isDeepStrictEqual(wanted, given)) return { ...dataset, notices: [] };
  const found = compareColumns(wanted, given, { title: 'the first file' });
  if (found instanceof Mismatch) {
    const remedy =
      options.transpose && found.kind !== 'grid' ? `${REMEDIES[found.kind]}. ${TRANSPOSE_EACH}` : REMEDIES[found.kind];
    throw new InputError(`${name} cannot be stacked with ${model.name}: it ${found.message}. ${remedy}.`);
  }
  const { block, annotations } = dataset;
  return {
    ...dataset,
    block: pickColumns(block, found.places, budget),
    annotations: { ...annotations, columns: annotations?.columns?.map((texts) => picked(texts, found.places)) },
    notices: found.remarks,
  };
}

/** One notice for each way in which files differ from the first. */
function noticesOnRemarks(remarks: { name: string; remark: string }[]): string[] {
  const kinds = [...new Set(remarks.map(({ remark }) => remark))];
  return kinds.slice(0, MAX_REMARKS).map((kind) => {
    const [first, ...others] = new Set(remarks.filter(({ remark }) => remark === kind).map(({ name }) => name));
    const like = others.length > 0 ? `, like ${plural(others.length, 'other file')},` : '';
    return `${first}${like} ${kind}. The files are stacked as they are.`;
  });
}

/** The texts of each part's rows in turn. A part that has none gives empty ones. */
function joinedTexts(name: string, parts: Dataset[], textsOf: (part: Dataset) => RowLabels | undefined): RowLabels {
  return {
    name,
    *values() {
      for (const part of parts) yield* textsOf(part)?.values() ?? new Array(part.block.rows).fill('');
    },
  };
}

/** Those of the columns are the first file's, and are sent to the other ranks. */
async function joinedAnnotations(
  all: Summary[],
  parts: Dataset[],
  comm: Communicator,
): Promise<Annotations | undefined> {
  const rows = [...new Set(all.flatMap((rank) => rank.annotated))].map((name) =>
    joinedTexts(name, parts, ({ annotations }) => annotations?.rows?.find((texts) => texts.name === name)),
  );
  const root = all.findIndex((rank) => rank.annotatesColumns);
  if (root < 0) return rows.length > 0 ? { rows } : undefined;
  const own = comm.rank === root ? parts[0].annotations?.columns : undefined;
  const sent = await comm.broadcast(own?.map((texts) => ({ name: texts.name, texts: [...texts.values()] })) ?? [], {
    root,
  });
  return { rows, columns: sent.map(({ name, texts }) => ({ name, values: () => texts })) };
}

/** A LIBSVM file states neither its width nor whether it counts from 0 or 1, so its parts settle both together. */
export async function alignLibsvm(parts: Part[], { comm, budget }: ReadContext): Promise<void> {
  const members = parts.filter(({ dataset }) => dataset.format === 'libsvm');
  if (
    members.some(
      ({ dataset: { selection } }) => selection?.reshaped || selection?.matches.some(({ ofColumns }) => ofColumns),
    )
  ) {
    throw new InputError(
      'Several LIBSVM files settle their columns together. Choose those with --columns, and turn them with --transpose.',
    );
  }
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
  return {
    named: filled.some(hasNames),
    rows: sum(filled.map(({ dataset }) => dataset.block.rows)),
    sparse: filled.some(({ dataset }) => dataset.block.sparse),
    unnamed: filled.filter((part) => !hasNames(part)).map(({ name }) => name),
    labels: [...new Set(filled.map(({ dataset }) => dataset.rowLabels?.name ?? null))],
    annotated: filled.flatMap(({ dataset }) => dataset.annotations?.rows?.map(({ name }) => name) ?? []),
    annotatesColumns: Boolean(filled[0]?.dataset.annotations?.columns?.length),
    rowSides: led.map(({ grid }) => grid && rowSide(grid)),
    variables: led.flatMap(({ variable }) => variable?.name ?? []),
    matches: led[0]?.selection?.matches ?? [],
    reshaped: led.some(({ selection }) => selection?.reshaped),
    notices: [...new Set(led.flatMap(({ notices }) => notices))],
  };
}

type Summary = ReturnType<typeof summarize>;

/** The files' own notices, and whatever suggests that they do not belong together. */
function noticesOf(all: Summary[]): string[] {
  const notices = [...new Set(all.flatMap((rank) => rank.notices))];
  const unnamed = [...new Set(all.flatMap((rank) => rank.unnamed))];
  if (all.some(({ named }) => named) && unnamed.length > 0) {
    notices.push(`Columns are matched by position in ${listNames(unnamed, 3)}, where they have no names.`);
  }
  const variables = [...new Set(all.flatMap((rank) => rank.variables))];
  if (variables.length > 1) {
    notices.push(`The files differ in their dataset (${listNames(variables)}), and are stacked as they are.`);
  }
  const labels = all.flatMap((rank) => rank.labels);
  if (labels.includes(null) && labels.some((label) => label !== null)) {
    notices.push('Row labels are left out: only some files have them.');
  }
  return notices;
}

/** All ranks call it together, each with its parts in order. Gives nothing if no file has a row. */
export async function stackParts(parts: Part[], context: ReadContext): Promise<Dataset | undefined> {
  const { comm } = context;
  const all = await comm.allgather(summarize(parts));
  const filled = parts.filter(({ dataset }) => dataset.block.rows > 0);
  for (const { dataset } of parts) if (dataset.block.rows === 0) dataset.block.close();
  const anyNamed = all.some(({ named }) => named);
  const root = all.findIndex(({ named, rows }) => (anyNamed ? named : rows > 0));
  if (root < 0) return undefined;
  const first = comm.rank === root ? outlineOf(filled.find(hasNames) ?? filled[0]) : undefined;
  const model = (await comm.broadcast(first, { root })) as Outline;

  const own = filled.map((part) => conform(part, model, context));
  const remarks = own.flatMap(({ notices }, at) => notices.map((remark) => ({ name: filled[at].name, remark })));
  const differences = noticesOnRemarks((await comm.allgather(remarks)).flat());
  const labels = all.flatMap((rank) => rank.labels);
  const sides = all.flatMap((rank) => rank.rowSides);
  const stacked = model.grid && stackGrids(model.grid, sides, sum(all.map((rank) => rank.rows)));
  const { name: _, width, ...shared } = model;
  return {
    ...shared,
    block: stackBlocks(
      own.map(({ block }) => block),
      width,
      all.some((rank) => rank.sparse),
    ),
    rowLabels: labels.every((label) => label !== null)
      ? joinedTexts(labels[0], own, (part) => part.rowLabels)
      : undefined,
    annotations: await joinedAnnotations(all, own, comm),
    grid: stacked?.grid,
    selection: { matches: all.flatMap((rank) => rank.matches), reshaped: all.some((rank) => rank.reshaped) },
    notices: [...noticesOf(all), ...differences, ...(stacked?.notices ?? [])],
  };
}
