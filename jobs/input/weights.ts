/** `--weights`: a number for each column, from a file, from a library call, or from the latitudes of a grid. */

import { InputError } from '../../base/errors.ts';
import { some } from '../../base/text.ts';
import { soloWorld } from '../../comm/memory.ts';
import { Mismatch } from '../../formats/alignment.ts';
import { DEGREES_NORTH, isCount, isLatitude, unnamedAxes } from '../../formats/axes.ts';
import { listNames } from '../../formats/columns.ts';
import { type Columns, columnsOf, compareColumns } from '../../formats/compare.ts';
import type { AuxiliaryCoordinate, Dataset } from '../../formats/dataset.ts';
import { columnSide, coordinatesOn, type Side, spread } from '../../formats/grid.ts';
import type { Inputs } from '../../formats/inputs.ts';
import { openDataset } from '../../formats/open.ts';
import { Dense } from '../../matrix/dense.ts';
import { standardizeInto, unchanged } from '../../matrix/standardize.ts';
import type { InputContext } from '../job.ts';
import type { MatrixInput } from './matrix-input.ts';

interface Weights {
  /** What messages call them. */
  source: string;
  values: ArrayLike<number>;
  /** What their file says of them, as if they were one row. */
  columns?: Columns;
}

/** A coordinate that is stated to be a latitude wins over one that is only called so. */
function latitudeOn(side: Side): AuxiliaryCoordinate | undefined {
  const found = coordinatesOn(side).filter(
    (each) => isLatitude(each) && !each.values.some((value) => Math.abs(value) > 90.001),
  );
  const counts = ({ values, ...named }: AuxiliaryCoordinate): boolean => isCount({ ...named, coordinates: values });
  return found.find(({ units = '' }) => DEGREES_NORTH.test(units)) ?? found.find((each) => !counts(each)) ?? found[0];
}

/** √cos φ, so that a cell's share of the variance follows its area. */
function coslat({ dataset: { grid } }: MatrixInput, { task, notice }: InputContext): Weights {
  const side = grid && columnSide(grid);
  const latitude = side && latitudeOn(side);
  if (!latitude) {
    const found = side ? ` (their axes are ${listNames(side.axes.map(({ name }) => name))})` : '';
    throw new InputError(
      `--weights coslat needs latitudes in degrees, and the columns of ${task.inputs.name} have none${found}. Give --weights a file with a weight for each column.`,
    );
  }
  if (isCount({ ...latitude, coordinates: latitude.values })) {
    notice(
      `--weights coslat takes ${latitude.name} for degrees, though it has no units and counts ${some(latitude.values, 3)}.`,
    );
  }
  const weightOf = (degrees: number): number =>
    Math.abs(degrees) >= 90 ? 0 : Math.cos((degrees * Math.PI) / 180) ** 0.5;
  return { source: '--weights coslat', values: spread(latitude, side.axes).map(weightOf) };
}

/** All of a file's values as the columns of one row. */
function asOneRow({ grid, columnNames, rowLabels }: Dataset, { rows, cols }: Dense): Columns {
  const names = cols === 1 ? rowLabels && [...rowLabels.values()] : rows === 1 ? columnNames : undefined;
  const axes = grid ? [grid.rowAxis, ...grid.columnAxes] : unnamedAxes([rows, cols]);
  return { width: rows * cols, names, side: { axes, auxiliary: grid?.auxiliary ?? [] } };
}

/** A row, a column or a field of numbers, in any format that an input may have. Every rank reads all of it. */
async function readWeights(inputs: Inputs, context: InputContext): Promise<Weights> {
  const reading = { comm: soloWorld(), budget: context.budget, options: { layout: { firstAxis: true } } };
  const dataset = await openDataset(inputs, context.storage, reading);
  const { block, mask, notices } = dataset;
  try {
    for (const notice of notices) context.notice(`In ${inputs.name}: ${notice}`);
    const table = new Dense(block.rows, mask?.width ?? block.cols).fill(Number.NaN);
    let i = 0;
    for (const panel of block.panels(1)) {
      const { values } = standardizeInto(new Dense(1, block.cols), panel, unchanged(block.cols));
      for (const [j, value] of values.entries()) table.set(i, mask?.kept[j] ?? j, value);
      i++;
    }
    return { source: inputs.name, values: table.values, columns: asOneRow(dataset, table) };
  } finally {
    block.close();
  }
}

/** Labels that are only a count of the rows, as pandas and R write them, name nothing. */
function isIndex(names: string[] = []): boolean {
  return names.length > 0 && isCount({ name: '', coordinates: names.map(Number) });
}

/** In the order of the input's columns. */
function aligned(
  { source, values, columns = { width: values.length } }: Weights,
  { dataset }: MatrixInput,
  context: InputContext,
): number[] {
  const wanted = columnsOf(dataset);
  const compare = (names?: string[]) =>
    compareColumns(
      { ...wanted, names: dataset.columnNames },
      { ...columns, names },
      { title: 'the input', surplus: true, repeats: true },
    );
  let found = compare(columns.names);
  if (found instanceof Mismatch && (isIndex(columns.names) || dataset.positionalNames)) found = compare();
  if (!(found instanceof Mismatch)) {
    for (const remark of found.remarks) context.notice(`${source} ${remark}.`);
    return found.places.map((place) => values[place]);
  }
  if (found.lacking.length > 0) {
    throw new InputError(
      `${source} has no weight for column ${listNames(found.lacking)}. It names ${listNames(columns.names ?? [])}.`,
    );
  }
  if (found.kind === 'grid') throw new InputError(`${source} ${found.message}. Give it the input's grid.`);
  throw new InputError(
    `${source} holds ${values.length} weights, and the input has ${wanted.width} columns. Give one weight for each column.`,
  );
}

/** A weight for each column of A. */
export async function columnWeights(
  context: InputContext,
  input: MatrixInput,
  given: string | ArrayLike<number>,
): Promise<Float64Array> {
  const { files } = context.task;
  let found: Weights;
  if (typeof given !== 'string') found = { source: 'The weights option', values: given };
  else found = files.weights ? await readWeights(files.weights, context) : coslat(input, context);
  const weights = input.withoutMasked(aligned(found, input, context));
  const bad = weights.findIndex((weight) => !(weight >= 0 && weight < Infinity));
  if (bad >= 0) {
    const what = Number.isNaN(weights[bad]) ? 'no weight' : `the weight ${weights[bad]}`;
    throw new InputError(`${found.source} gives ${input.columnTitle(bad)} ${what}. Give it a number, 0 or more.`);
  }
  if (weights.some(Boolean)) return weights;
  throw new InputError(`${found.source} gives every column the weight 0. Give some a positive one.`);
}
