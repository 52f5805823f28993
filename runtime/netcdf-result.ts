/** `--netcdf`: a result's arrays again in one file, on the input's own axes and with its coordinates and names. */
import { join } from 'node:path';
import { localFiles } from '../base/storage.ts';
import { inSlices } from '../base/time-slice.ts';
import type { Axis } from '../formats/dataset.ts';
import { inFixedUnits } from '../formats/fields/calendar.ts';
import type { Dimension } from '../formats/fields/netcdf-header.ts';
import { netcdfName, type OutputVariable, writeNetcdf } from '../formats/fields/netcdf-writer.ts';
import type { DeclaredArray, Side } from '../jobs/arrays.ts';
import { keptRowsOf } from '../jobs/input/input-arrays.ts';
import type { Job, SavedResult } from '../jobs/job.ts';
import { kebab } from '../jobs/options/declare.ts';
import type { Presentation } from '../jobs/presentation.ts';
import { arraysOfResult } from '../jobs/registry.ts';
import { product } from '../matrix/dense.ts';
import { type Names, sidesOf } from './result-sides.ts';

const PART_VALUES = 1 << 17;

/** Gathers the variables of a file, and gives each of them and each dimension a name of its own. */
class Contents {
  readonly variables: OutputVariable[] = [];
  private readonly taken = new Set<string>();

  name(wanted: string): string {
    let name = netcdfName(wanted);
    for (let suffix = 2; this.taken.has(name); suffix++) name = `${netcdfName(wanted)}_${suffix}`;
    this.taken.add(name);
    return name;
  }

  numbers(
    name: string,
    dimensions: Dimension[],
    values: ArrayLike<number>,
    attributes?: OutputVariable['attributes'],
  ): void {
    this.variables.push({ name, dimensions, attributes, type: 'double', parts: () => [Float64Array.from(values)] });
  }

  /** A dimension, with the axis's coordinates or names if it has any. */
  axis({ name, length, coordinates, names, units, calendar, standardName }: Axis): Dimension {
    if (names) return this.named({ heading: name, names: () => names }, length);
    const dimension = { name: this.name(name), length };
    if (coordinates)
      this.numbers(dimension.name, [dimension], coordinates, { units, calendar, standard_name: standardName });
    return dimension;
  }

  /** A dimension whose coordinates are a side's first names. They are numbers if the first is. */
  named({ heading, names }: Names, length: number): Dimension {
    const dimension = { name: this.name(heading), length };
    const [first] = names();
    const textual = typeof first !== 'number';
    let width = textual ? 1 : 8;
    for (const part of textual ? batches(names(), length, PART_VALUES) : []) {
      for (const name of part) width = Math.max(width, Buffer.byteLength(String(name)));
    }
    function* parts(): Generator<Float64Array | Uint8Array> {
      for (const part of batches(names(), length, Math.ceil(PART_VALUES / width))) {
        const bytes = Buffer.alloc(textual ? part.length * width : 0);
        if (textual) for (const [i, name] of part.entries()) bytes.write(String(name), i * width);
        yield textual ? bytes : Float64Array.from(part, Number);
      }
    }
    const characters = textual ? [{ name: this.name(`${dimension.name}_bytes`), length: width }] : [];
    const [type, attributes] = textual ? (['char', { _Encoding: 'utf-8' }] as const) : (['double', {}] as const);
    this.variables.push({ name: dimension.name, dimensions: [dimension, ...characters], attributes, type, parts });
    return dimension;
  }
}

/** The first `count` items, `size` at a time. */
function* batches<T>(items: Iterable<T>, count: number, size: number): Generator<T[]> {
  let [batch, left] = [[] as T[], count];
  for (const item of items) {
    batch.push(item);
    if (--left > 0 && batch.length < size) continue;
    yield batch;
    if (left === 0) return;
    batch = [];
  }
}

/** An array's values. Where `places` gives each row's place among `total` rows, the rows between are NaN. */
function* valuesOf(result: SavedResult, stem: string, total: number, places?: Float64Array): Generator<Float64Array> {
  const [rows, cols = 1] = result.shape(stem);
  const step = Math.ceil(PART_VALUES / cols);
  for (let top = 0, row = 0; top < total; top += step) {
    const [first, end] = [row, Math.min(total, top + step)];
    while (row < rows && (places?.[row] ?? row) < end) row++;
    const [stored] = result.runs(stem, [first * cols], (row - first) * cols);
    const part = places ? new Float64Array((end - top) * cols).fill(Number.NaN) : stored;
    for (let i = 0; places && first + i < row; i++) {
      part.set(stored.subarray(i * cols, (i + 1) * cols), (places[first + i] - top) * cols);
    }
    yield part;
  }
}

function sizeOf(axes: { length: number }[]): number {
  return product(axes.map(({ length }) => length));
}

/** The dimensions of each side, which are made when an array first runs along it. */
function dimensionsOf(result: SavedResult, contents: Contents, naming: Presentation) {
  const { grid } = result.labels;
  const [names, made, byAxis] = [sidesOf(result, naming), new Map<string, Dimension[]>(), new Map<string, Dimension>()];
  const ofAxes = (axes: Axis[]): Dimension[] =>
    axes.map((axis) => byAxis.set(axis.name, contents.axis(inFixedUnits(axis))).get(axis.name) as Dimension);
  function make(side: Side, length: number): Dimension[] {
    if (side === 'column' && grid && sizeOf(grid.columnAxes) === length && !result.labels.columnNames)
      return ofAxes(grid.columnAxes);
    if (side === 'row' && grid?.sampleAxes && (keptRowsOf(result) || sizeOf(grid.sampleAxes) === length))
      return ofAxes(grid.sampleAxes);
    if (side === 'row' && grid?.rowAxis.length === length && !result.rowLabels) return ofAxes([grid.rowAxis]);
    if (side === 'component')
      return [contents.axis({ name: side, length, coordinates: Array.from({ length }, (_, i) => i + 1) })];
    const heading = side === 'row' ? names.row.heading : kebab(side);
    return [contents.named({ ...names[side], heading }, length)];
  }
  /** An array that runs twice along one side gets a second copy of it, since xarray needs them to differ. */
  function along(side: Side, length: number, again = false): Dimension[] {
    const key = `${side} ${again}`;
    if (!made.has(key)) made.set(key, make(side, length));
    return made.get(key) as Dimension[];
  }
  return { along, byAxis };
}

/** Adds the coordinates that are no axis's own, and names them on the variables to which they apply. */
function addAuxiliary(
  result: SavedResult,
  contents: Contents,
  byAxis: Map<string, Dimension>,
  data: OutputVariable[],
): void {
  for (const { name: wanted, axes, values, standardName, ...time } of result.labels.grid?.auxiliary ?? []) {
    const { units, calendar, coordinates } = inFixedUnits({
      ...time,
      coordinates: values.map((value) => value ?? Number.NaN),
    });
    const dimensions = axes.flatMap((axis) => byAxis.get(axis) ?? []);
    if (dimensions.length < axes.length || sizeOf(dimensions) !== values.length) continue;
    const name = contents.name(wanted);
    contents.numbers(name, dimensions, coordinates, { units, calendar, standard_name: standardName });
    for (const variable of data.filter((each) =>
      dimensions.every((dimension) => each.dimensions.includes(dimension)),
    )) {
      variable.attributes = {
        ...variable.attributes,
        coordinates: `${variable.attributes?.coordinates ?? ''} ${name}`.trim(),
      };
    }
  }
}

export async function writeNetcdfResult(
  result: SavedResult,
  job: Job,
  naming: Presentation,
  signal?: AbortSignal,
): Promise<void> {
  const { summary, labels } = result;
  const contents = new Contents();
  const isNumeric = ({ kind, stem }: DeclaredArray): boolean =>
    (kind === 'matrix' || kind === 'vector') && !result.shape(stem).includes(0);
  // The arrays are named first, so that they keep their names whatever the input calls its axes.
  const arrays = arraysOfResult(result)
    .filter(isNumeric)
    .map((array) => ({ ...array, name: contents.name(array.name) }));
  const spectrum = (job.spectrum ?? []).map(
    (field) => [contents.name(field), Reflect.get(summary, field)] as [string, number[]],
  );
  const { along, byAxis } = dimensionsOf(result, contents, naming);
  const data = arrays.map(({ name, stem, sides: [down, across] }): OutputVariable => {
    const shape = result.shape(stem);
    const rows = along(down, shape[0]);
    const places = down === 'row' && labels.grid?.sampleAxes ? keptRowsOf(result) : undefined;
    const dimensions = [...rows, ...(across ? along(across, shape[1], across === down) : [])];
    const parts = (): Iterable<Float64Array> => valuesOf(result, stem, sizeOf(rows), places);
    return { name, dimensions, attributes: { _FillValue: Number.NaN }, type: 'double', parts };
  });
  for (const [name, values] of spectrum) contents.numbers(name, along('component', values.length), values);
  addAuxiliary(result, contents, byAxis, data);
  const attributes = { source: `rankwise ${summary.command}`, input: summary.input };
  await inSlices(
    writeNetcdf(localFiles.create(join(result.folder, 'result.nc')), [...contents.variables, ...data], attributes),
    signal,
  );
}
