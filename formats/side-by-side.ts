/** Several `--dataset`s of one file as one matrix, as for combined EOFs. */
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../base/errors.ts';
import { sum } from '../matrix/dense.ts';
import { sideBySide } from '../matrix/join.ts';
import { type Alignment, Mismatch } from './alignment.ts';
import { isLong, isNamed, roleOf } from './axes.ts';
import { listNames } from './columns.ts';
import { columnsOf, compareColumns } from './compare.ts';
import type { AuxiliaryCoordinate, Dataset, ReadContext, ReadOptions, RowLabels } from './dataset.ts';
import { columnSide, coordinatesOn, describeAxes, gridFrom, indicesTo, rowSide, type Side, spread } from './grid.ts';
import { pickColumns } from './rearrange.ts';
import { NothingSelected, UnknownName } from './selection/conditions.ts';
import { VARIABLE_AXIS } from './selection/sample-axes.ts';
import { sameUnits } from './units.ts';

type Read = (options: ReadOptions) => Promise<Dataset>;

/** A condition is passed over for a variable that lacks what it names, as a surface field lacks levels. */
async function readOne(read: Read, options: ReadOptions, unknown: UnknownName[]): Promise<Dataset> {
  try {
    return await read(options);
  } catch (error) {
    if (!(error instanceof UnknownName)) throw error;
    unknown.push(error);
    return readOne(read, { ...options, where: options.where?.filter((text) => text !== error.condition) }, unknown);
  }
}

async function readAll(names: string[], read: Read, options: ReadOptions): Promise<Dataset[]> {
  const [parts, unknown]: [Dataset[], UnknownName[]] = [[], []];
  for (const dataset of names)
    parts.push(await readOne(read, { ...options, dataset, columns: undefined, exclude: undefined }, unknown));
  const unused = unknown.find(
    (error) => unknown.filter(({ condition }) => condition === error.condition).length === names.length,
  );
  if (unused) throw unused;
  return parts;
}

async function checkRows(file: string, names: string[], parts: Dataset[], { comm }: ReadContext): Promise<void> {
  const counts = await comm.allreduce(Float64Array.from(parts, ({ block }) => block.rows));
  const axes = parts.map(({ grid }) => grid && rowSide(grid).axes);
  const sameAxes = (at: number): boolean => {
    const [ours, theirs] = [axes[0], axes[at]];
    if (!ours || !theirs || !ours.every(isNamed) || !theirs.every(isNamed)) return true;
    return isDeepStrictEqual(
      ours.map((axis) => axis.coordinates ?? axis.name),
      theirs.map((axis) => axis.coordinates ?? axis.name),
    );
  };
  const odd = parts.findIndex((_, at) => counts[at] !== counts[0] || !sameAxes(at));
  if (odd < 0) return;
  const [first, other] = [0, odd].map((at) => `${names[at]} (${axes[at] ? describeAxes(axes[at]) : counts[at]})`);
  throw new InputError(
    `--dataset: in ${file}, ${first} and ${other} do not have the same rows. Choose shared ones with --samples or --where.`,
  );
}

/** Variables on different grids make one axis of columns, with the coordinates that all of them have. */
function runTogether(parts: Dataset[]): Side {
  const sides = parts.map(({ grid }): Side => (grid ? columnSide(grid) : { axes: [], auxiliary: [] }));
  const auxiliary = coordinatesOn(sides[0]).flatMap((own): AuxiliaryCoordinate[] => {
    const means = (other: AuxiliaryCoordinate): boolean =>
      roleOf(own) ? roleOf(other) === roleOf(own) : other.name === own.name;
    const values = sides.map((side) => {
      const other = coordinatesOn(side).findLast((each) => means(each) && sameUnits(each.units, own.units));
      return other && Array.from(spread(other, side.axes));
    });
    return values.every((part) => part !== undefined) ? [{ ...own, axes: ['column'], values: values.flat() }] : [];
  });
  return { axes: [{ name: 'column', length: sum(parts.map(({ block }) => block.cols)) }], auxiliary };
}

/** Where all the variables have the first one's grid: the places of its columns in each. */
function onOneGrid(parts: Dataset[]): number[][] | undefined {
  const [first, ...others] = parts.map((part) => ({ ...columnsOf(part), names: undefined, units: undefined }));
  const found = others.map((columns) => compareColumns(first, columns, { title: 'the first' }));
  const rank = (side?: Side): number | undefined => side?.axes.filter(isLong).length;
  const agrees = (each: Alignment | Mismatch): each is Alignment =>
    !(each instanceof Mismatch) && each.remarks.length === 0;
  if (!first.side || others.some(({ side }) => rank(side) !== rank(first.side)) || !found.every(agrees))
    return undefined;
  return [indicesTo(first.width), ...found.map(({ places }) => places)];
}

function columnAnnotations(names: string[], parts: Dataset[], places: number[][]): RowLabels[] {
  const along = (name: string, textsOf: (part: Dataset, at: number) => string[]): RowLabels => ({
    name,
    values: () =>
      parts.flatMap((part, at) => {
        const texts = textsOf(part, at);
        return places[at].map((place) => texts[place] ?? '');
      }),
  });
  const known = new Set(parts.flatMap(({ annotations }) => annotations?.columns?.map(({ name }) => name) ?? []));
  return [
    along(VARIABLE_AXIS, ({ block }, at) => new Array(block.cols).fill(names[at])),
    ...Array.from(known, (name) =>
      along(name, ({ annotations }) => [
        ...(annotations?.columns?.find((texts) => texts.name === name)?.values() ?? []),
      ]),
    ),
  ];
}

async function joined(names: string[], parts: Dataset[], { comm, budget }: ReadContext): Promise<Dataset> {
  const [first] = parts;
  const aligned = onOneGrid(parts);
  const places = aligned ?? parts.map(({ block }) => indicesTo(block.cols));
  const shared = first.grid && aligned && columnSide(first.grid);
  const variables = { name: VARIABLE_AXIS, length: names.length, names };
  const columns = shared ? { ...shared, axes: [variables, ...shared.axes] } : runTogether(parts);
  const nameOf = ({ columnNames, block }: Dataset, at: number, place: number): string => {
    const own = columnNames?.[place] ?? String(place);
    return block.cols === 1 && !columnNames ? names[at] : own.startsWith(names[at]) ? own : `${names[at]}:${own}`;
  };
  const named = parts.some(({ columnNames, positionalNames }) => columnNames && !positionalNames) || !first.grid;
  const units = parts.map(({ variable }) => variable?.units);
  const mixed = !units.every((each) => sameUnits(each, units.find(Boolean)));
  const warning = `${listNames(names)} have different units (${units.map((each) => each ?? 'none').join(', ')}), so the one with the largest numbers counts most, unless --scale or --weights evens them.`;
  const blocks = parts.map(({ block }, at) => pickColumns(block, places[at], budget));
  return {
    block: await sideBySide(blocks, comm, budget),
    format: first.format,
    columnNames: named ? parts.flatMap((part, at) => places[at].map((place) => nameOf(part, at, place))) : undefined,
    rowLabels: first.rowLabels,
    annotations: { rows: first.annotations?.rows, columns: columnAnnotations(names, parts, places) },
    grid: first.grid && gridFrom(rowSide(first.grid), columns),
    selection: { matches: parts.flatMap(({ selection }) => selection?.matches ?? []), reshaped: true, joined: true },
    variable: { name: names.join(), units: mixed ? units.join(', ') : units.find(Boolean) },
    notices: [...new Set(parts.flatMap(({ notices }) => notices)), ...(mixed ? [warning] : [])],
    details: Object.fromEntries(
      Object.keys(first.details).map((key) => [
        key,
        [...new Set(parts.map(({ details }) => details[key] ?? 'none'))].join('; '),
      ]),
    ),
  };
}

/** The ranks that read the file call it together. One name that has a comma in it is still found. */
export async function readSeveral(file: string, read: Read, context: ReadContext): Promise<Dataset> {
  const { options } = context;
  const names = [...new Set(options.dataset?.split(',').map((name) => name.trim()))].filter(Boolean);
  if (names.length < 2) return read({ ...options, dataset: names[0] ?? options.dataset });
  let parts: Dataset[];
  try {
    parts = await readAll(names, read, options);
  } catch (error) {
    if (!(error instanceof InputError) || error instanceof NothingSelected) throw error;
    return read(options).catch(() => Promise.reject(error));
  }
  await checkRows(file, names, parts, context);
  return joined(names, parts, context);
}
