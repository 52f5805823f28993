/** `--where` and `--samples` on a dataset from any reader: whatever of them the reader has not done itself. */
import { InputError } from '../../base/errors.ts';
import { sum } from '../../matrix/dense.ts';
import { flaggedBlock } from '../../matrix/views.ts';
import { findAxis, findNamed, isNamed, unnamedAxes } from '../axes.ts';
import { listNames } from '../columns.ts';
import type { Axis, Dataset, Match, ReadContext, RowLabels } from '../dataset.ts';
import { columnSide, gridFrom, narrowed, rowSide, type Side, spread } from '../grid.ts';
import { labelsOfKeptRows, transposed, withColumns } from '../rearrange.ts';
import {
  type Condition,
  flagged,
  type Matched,
  matchNumbers,
  matchTexts,
  NothingSelected,
  parseCondition,
  requireMet,
  UnknownName,
} from './conditions.ts';
import { givesPositions, matchAxis, targetOf } from './crop.ts';
import { askedAxes } from './sample-axes.ts';

/** The rows or the columns of a dataset, with all by which they can be chosen. */
interface Direction {
  title: 'rows' | 'columns';
  side: Side;
  /** Their labels or names, and their annotations. */
  names?: RowLabels;
  annotations: RowLabels[];
  /** This rank has `count` of them, from `first`. */
  first: number;
  count: number;
}

function directionsOf(dataset: Dataset, counts: number[], rank: number): [Direction, Direction] {
  const { block, grid, rowLabels, columnNames, positionalNames, annotations } = dataset;
  const bare = unnamedAxes([sum(counts), block.cols]).map((axis) => ({ axes: [axis], auxiliary: [] }));
  const names = columnNames && !positionalNames ? { name: 'columns', values: () => columnNames } : undefined;
  return [
    {
      title: 'rows',
      side: grid ? rowSide(grid) : bare[0],
      names: rowLabels,
      annotations: annotations?.rows ?? [],
      first: sum(counts.slice(0, rank)),
      count: block.rows,
    },
    {
      title: 'columns',
      side: grid ? columnSide(grid) : bare[1],
      names,
      annotations: annotations?.columns ?? [],
      first: 0,
      count: block.cols,
    },
  ];
}

/** How a direction meets a condition on `name`, if it has anything of that name. */
function matcherOf(direction: Direction, condition: Condition, name: string): (() => Matched) | undefined {
  const { title, side, names, annotations, first, count } = direction;
  const byText = (texts: RowLabels) => (): Matched => matchTexts(condition, texts.values(), count);
  const own = ({ flags, match }: Matched): Matched => ({ match, flags: flags.slice(first, first + count) });
  const texts = names ? [...annotations, names] : annotations;
  const text = texts.find((labels) => labels.name === name);
  if (text) return byText(text);
  const [sole] = side.axes.length === 1 ? side.axes : [];
  if (name === title) return sole?.coordinates ? () => own(matchAxis(condition, sole)) : names && byText(names);
  if (sole && name === (title === 'rows' ? '0' : '1') && (sole.coordinates || givesPositions(condition))) {
    return () => own(matchAxis(condition, sole));
  }
  const target = /^\d+$/.test(name) ? undefined : targetOf(side, name);
  const alike = findNamed(texts, name);
  if (!target) return alike && byText(alike);
  if ('values' in target) return () => own(matchNumbers(condition, target, spread(target, side.axes)));
  if (!sole) return undefined;
  return names && !sole.coordinates ? byText(names) : () => own(matchAxis(condition, sole));
}

function unknownName(file: string, { text, name }: Condition, directions: Direction[], dataset: Dataset): InputError {
  const known = directions.flatMap(({ title, side, names, annotations }) =>
    [
      ...side.axes.filter(isNamed),
      ...side.auxiliary,
      ...(names ? [{ name: names.name || title }] : []),
      ...annotations,
    ].map((each) => each.name),
  );
  const choices = known.some(Boolean)
    ? `Choose from ${listNames([...new Set(known.filter(Boolean))], 30)}`
    : 'Give an axis and positions along it, as in 0=100:199';
  let fault = `${file} has no axis, coordinate, text column or annotation ${JSON.stringify(name)}`;
  if (dataset.columnNames?.includes(name))
    fault = `${JSON.stringify(name)} is a column of the matrix in ${file}, and not one of text`;
  else if (name === 'columns')
    fault = `the columns of ${file} have no headings. If its first row has them, add --header`;
  return new UnknownName(text, `${fault}. ${choices}`);
}

/** A name that both directions have is told apart as `rows.NAME` or `columns.NAME`. */
function matchOn(file: string, dataset: Dataset, directions: Direction[], condition: Condition): [number, Matched] {
  const { name, text } = condition;
  const matchers = directions.map((direction) => {
    const within = name.startsWith(`${direction.title}.`) ? name.slice(direction.title.length + 1) : undefined;
    return matcherOf(direction, condition, name) ?? (within && matcherOf(direction, condition, within));
  });
  if (matchers.every(Boolean)) {
    throw new InputError(
      `--where ${text}: both the rows and the columns of ${file} have ${name}. Write rows.${name} or columns.${name}.`,
    );
  }
  for (const [at, matcher] of matchers.entries()) if (matcher) return [at, matcher()];
  throw unknownName(file, condition, directions, dataset);
}

async function withRows(
  dataset: Dataset,
  flags: Uint8Array,
  first: number,
  { comm, budget }: ReadContext,
): Promise<Dataset> {
  let { grid } = dataset;
  if (grid) {
    const rows = (await comm.allgather(flagged(flags).map((row) => first + row))).flat();
    if (rows.length < grid.rowAxis.length) grid = gridFrom(narrowed(rowSide(grid), rows, 'sample'), columnSide(grid));
  }
  return { ...dataset, ...labelsOfKeptRows(dataset, flags), block: flaggedBlock(dataset.block, flags, budget), grid };
}

async function withConditions(
  file: string,
  dataset: Dataset,
  conditions: Condition[],
  context: ReadContext,
): Promise<Dataset> {
  const { comm, budget } = context;
  const counts = await comm.allgather(dataset.block.rows);
  if (sum(counts) === 0 && !dataset.grid) return dataset;
  const directions = directionsOf(dataset, counts, comm.rank);
  const kept: (Uint8Array | undefined)[] = [];
  const matches: Match[] = [];
  for (const condition of conditions) {
    const [at, { flags, match }] = matchOn(file, dataset, directions, condition);
    kept[at] = kept[at]?.map((flag, index) => flag & flags[index]) ?? flags;
    matches.push({ ...match, ofColumns: at === 1 });
  }
  requireMet(
    matches.filter(({ ofColumns }) => ofColumns),
    file,
  );
  const [rows, columns] = kept;
  if (columns && !columns.includes(1)) {
    throw new NothingSelected(`No column of ${file} meets every condition of --where. Loosen one of them.`);
  }
  let chosen = rows ? await withRows(dataset, rows, directions[0].first, context) : dataset;
  if (columns) chosen = withColumns(chosen, flagged(columns), budget);
  const { selection } = dataset;
  return { ...chosen, selection: { ...selection, matches: [...(selection?.matches ?? []), ...matches] } };
}

/** Whether `--samples` names the second of a matrix's two axes. */
function swapsAxes(file: string, { grid, block }: Dataset, rows: number, samples: string[]): boolean {
  const axes: Axis[] = grid ? [grid.rowAxis, ...grid.columnAxes] : unnamedAxes([rows, block.cols]);
  if (askedAxes(file, axes, samples).length > 0) return findAxis(axes, samples[0]) === 1;
  throw new NothingSelected(
    `--samples ${samples} needs a dense array, and ${file} is a table or a sparse matrix. Leave it out.`,
  );
}

/** The ranks that read the file call it together. */
export async function selectFrom(file: string, dataset: Dataset, context: ReadContext): Promise<Dataset> {
  const { where = [], samples } = context.options;
  const left = where.filter((text) => !dataset.selection?.matches.some(({ condition }) => condition === text));
  const chosen = left.length > 0 ? await withConditions(file, dataset, left.map(parseCondition), context) : dataset;
  if (!samples || dataset.selection?.arranged) return chosen;
  const rows = await context.comm.allreduce(chosen.block.rows);
  if (!swapsAxes(file, chosen, rows, samples) || rows === 0) return chosen;
  return transposed({ ...chosen, selection: { matches: [], ...chosen.selection, reshaped: true } }, context);
}

/** All ranks call it together, with their parts of all the files. One file may have none of the rows that are wanted. */
export async function checkSelection(name: string, parts: Dataset[], { comm, options }: ReadContext): Promise<void> {
  if (!options.where?.length) return;
  const own = parts.map(({ block, selection }) => ({ rows: block.rows, matches: selection?.matches ?? [] }));
  const all = (await comm.allgather(own)).flat();
  const matches = all.flatMap((part) => part.matches);
  requireMet(matches, name);
  if (matches.length === 0 || all.some(({ rows }) => rows > 0)) return;
  throw new NothingSelected(`No row of ${name} meets every condition of --where. Loosen one of them.`);
}
