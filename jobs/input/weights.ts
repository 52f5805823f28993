/** `--weights`: a number for each column, from a file, from a library call, or from the latitudes of a grid. */

import { InputError } from '../../base/errors.ts';
import { soloWorld } from '../../comm/memory.ts';
import { isLatitude } from '../../formats/axes.ts';
import { listNames, placesByName } from '../../formats/columns.ts';
import type { Inputs } from '../../formats/inputs.ts';
import { openDataset } from '../../formats/open.ts';
import { Dense, product } from '../../matrix/dense.ts';
import { standardizeInto, unchanged } from '../../matrix/standardize.ts';
import type { InputContext } from '../job.ts';
import type { MatrixInput } from './matrix-input.ts';

interface Weights {
  /** What messages call them. */
  source: string;
  values: ArrayLike<number>;
  names?: string[];
  /** Of a file that has several rows and several columns. */
  sides?: number[];
}

/** √cos φ, so that a cell's share of the variance follows its area. */
function coslat({ dataset, shape }: MatrixInput, file: string): Weights {
  const axes = dataset.grid?.columnAxes ?? [];
  const at = axes.findIndex(isLatitude);
  const latitudes = axes[at]?.coordinates;
  if (!latitudes || latitudes.some((latitude) => Math.abs(latitude) > 90.001)) {
    const found = axes.length > 0 ? ` (their axes are ${listNames(axes.map(({ name }) => name))})` : '';
    throw new InputError(
      `--weights coslat needs latitudes in degrees, and the columns of ${file} have none${found}. Give --weights a file with a weight for each column.`,
    );
  }
  const run = product(axes.slice(at + 1).map(({ length }) => length));
  const weights = latitudes.map((degrees) => (Math.abs(degrees) < 90 ? Math.cos((degrees * Math.PI) / 180) ** 0.5 : 0));
  const values = Float64Array.from({ length: shape[1] }, (_, j) => weights[Math.floor(j / run) % weights.length]);
  return { source: '--weights coslat', values };
}

/** A row, a column or a field of numbers, in any format that an input may have. Every rank reads all of it. */
async function readWeights(inputs: Inputs, context: InputContext): Promise<Weights> {
  const reading = { comm: soloWorld(), budget: context.budget, options: {} };
  const { block, mask, columnNames, rowLabels, notices } = await openDataset(inputs, context.storage, reading);
  try {
    for (const notice of notices) context.notice(`In ${inputs.name}: ${notice}`);
    const table = new Dense(block.rows, mask?.width ?? block.cols).fill(Number.NaN);
    let i = 0;
    for (const panel of block.panels(1)) {
      const { values } = standardizeInto(new Dense(1, block.cols), panel, unchanged(block.cols));
      for (const [j, value] of values.entries()) table.set(i, mask?.kept[j] ?? j, value);
      i++;
    }
    const names = table.cols === 1 ? rowLabels && [...rowLabels.values()] : table.rows === 1 ? columnNames : undefined;
    return {
      source: inputs.name,
      values: table.values,
      names,
      sides: Math.min(table.rows, table.cols) > 1 ? [table.rows, table.cols] : undefined,
    };
  } finally {
    block.close();
  }
}

/** In the order of the input's columns: by name where both have names, else as they stand. */
function aligned({ source, values, names, sides }: Weights, { dataset, shape }: MatrixInput): ArrayLike<number> {
  const { columnNames, grid } = dataset;
  const lengths = grid?.columnAxes.map(({ length }) => length).filter((length) => length > 1) ?? [];
  if (sides && lengths.length > 1 && sides[0] !== lengths[0]) {
    throw new InputError(
      `${source} is ${sides.join(' × ')}, and the grid is ${lengths.join(' × ')}. Give it that shape.`,
    );
  }
  if (names && columnNames) {
    const places = placesByName(columnNames, names);
    const absent = columnNames.filter((_, j) => places[j] < 0);
    if (absent.length === 0) return places.map((place) => values[place]);
    // Labels that are only a count of the rows, as pandas and R write them, name nothing.
    if (!names.every((name, at) => Number(name) === Number(names[0]) + at && Number(names[0]) <= 1)) {
      throw new InputError(`${source} has no weight for column ${listNames(absent)}. It names ${listNames(names)}.`);
    }
  }
  if (values.length === shape[1]) return values;
  throw new InputError(
    `${source} holds ${values.length} weights, and the input has ${shape[1]} columns. Give one weight for each column.`,
  );
}

/** A weight for each column of A. */
export async function columnWeights(
  context: InputContext,
  input: MatrixInput,
  given: string | ArrayLike<number>,
): Promise<Float64Array> {
  const { files, inputs } = context.task;
  let found: Weights;
  if (typeof given !== 'string') found = { source: 'The weights option', values: given };
  else found = files.weights ? await readWeights(files.weights, context) : coslat(input, inputs.name);
  const weights = input.withoutMasked(aligned(found, input));
  const bad = weights.findIndex((weight) => !(weight >= 0 && weight < Infinity));
  if (bad >= 0) {
    const what = Number.isNaN(weights[bad]) ? 'no weight' : `the weight ${weights[bad]}`;
    throw new InputError(`${found.source} gives ${input.columnTitle(bad)} ${what}. Give it a number, 0 or more.`);
  }
  if (weights.some(Boolean)) return weights;
  throw new InputError(`${found.source} gives every column the weight 0. Give some a positive one.`);
}
