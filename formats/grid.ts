/** The points of a grid: where each lies, and what is left of the axes when only some are kept. */

import { product } from '../matrix/dense.ts';
import { isLong, isNamed } from './axes.ts';
import { offsetsOf, outerSums, stridesOf } from './binary/strided.ts';
import type { AuxiliaryCoordinate, Axis, Grid } from './dataset.ts';
import { datesOf } from './fields/calendar.ts';

/** The axes of a matrix's rows or of its columns, with the coordinates that run along no others. */
export interface Side {
  axes: Axis[];
  auxiliary: AuxiliaryCoordinate[];
}

export function indicesTo(length: number): number[] {
  const indices = new Array<number>(length);
  for (let index = 0; index < length; index++) indices[index] = index;
  return indices;
}

export function lengthsOf(axes: Axis[]): number[] {
  return axes.map(({ length }) => length);
}

export function sideOf(axes: Axis[], auxiliary: AuxiliaryCoordinate[] = []): Side {
  const within = (name: string): boolean => axes.some((axis) => axis.name === name);
  return { axes, auxiliary: auxiliary.filter((coordinate) => coordinate.axes.every(within)) };
}

/** Scalar coordinates go with the columns. */
export function columnSide({ columnAxes, auxiliary }: Grid): Side {
  return sideOf(columnAxes, auxiliary);
}

export function rowSide({ rowAxis, sampleAxes, auxiliary }: Grid): Side {
  return sideOf(
    sampleAxes ?? [rowAxis],
    auxiliary?.filter(({ axes }) => axes.length > 0),
  );
}

export function gridFrom(rows: Side, columns: Side): Grid {
  const auxiliary = [...rows.auxiliary, ...columns.auxiliary];
  const several = rows.axes.length > 1;
  return {
    rowAxis: several ? { name: 'sample', length: product(lengthsOf(rows.axes)) } : rows.axes[0],
    columnAxes: columns.axes.length > 0 ? columns.axes : [{ name: 'column', length: 1 }],
    ...(several && { sampleAxes: rows.axes }),
    ...(auxiliary.length > 0 && { auxiliary }),
  };
}

/** A grid is worth recording where there are points to fold back, or names and coordinates to know them by. */
export function isInformative(axes: Axis[]): boolean {
  return axes.length > 2 || axes.some((axis) => axis.coordinates || isNamed(axis));
}

/** The side's coordinates, its axes' own among them. */
export function coordinatesOn({ axes, auxiliary }: Side): AuxiliaryCoordinate[] {
  const own = axes.flatMap(({ coordinates, length: _, names: __, ...axis }) =>
    coordinates ? [{ ...axis, axes: [axis.name], values: coordinates }] : [],
  );
  return [...own, ...auxiliary];
}

/** For each of the axes, how far a step along it moves among the values of something that runs along some of them. */
function stepsIn(along: string[], axes: Axis[]): number[] {
  const strides = stridesOf(along.map((name) => axes.find((axis) => axis.name === name)?.length ?? 1));
  return axes.map(({ name }) => strides[along.indexOf(name)] ?? 0);
}

/** For each point of the axes, its place among the values of something that runs along some of them. */
export function placesIn(along: string[], axes: Axis[]): Int32Array {
  return offsetsOf(lengthsOf(axes), stepsIn(along, axes));
}

/** A coordinate's value at each point of the axes. JSON has null for one that is missing. */
export function spread({ axes: along, values }: AuxiliaryCoordinate, axes: Axis[]): Float64Array {
  return Float64Array.from(placesIn(along, axes), (place) => values[place] ?? Number.NaN);
}

/** `kept` has for each axis the indices to keep, or nothing for all. */
export function cropped({ axes, auxiliary }: Side, kept: (number[] | undefined)[]): Side {
  const cropAxis = (axis: Axis, at: number): Axis => {
    const [{ coordinates, names }, indices] = [axis, kept[at]];
    if (!indices) return axis;
    return {
      ...axis,
      length: indices.length,
      ...(coordinates && { coordinates: indices.map((index) => coordinates[index]) }),
      ...(names && { names: indices.map((index) => names[index]) }),
    };
  };
  const cropAuxiliary = (coordinate: AuxiliaryCoordinate): AuxiliaryCoordinate => {
    const along = coordinate.axes.map((name) => axes.findIndex((axis) => axis.name === name));
    if (!along.some((at) => kept[at])) return coordinate;
    const steps = stepsIn(coordinate.axes, axes);
    const terms = along.map((at) => (kept[at] ?? indicesTo(axes[at].length)).map((index) => index * steps[at]));
    return { ...coordinate, values: Array.from(outerSums(terms), (place) => coordinate.values[place]) };
  };
  return { axes: axes.map(cropAxis), auxiliary: auxiliary.map(cropAuxiliary) };
}

/** Any points of a side, along one axis. Where it had several, their coordinates become auxiliary ones of `name`. */
export function narrowed(side: Side, points: number[], name: string): Side {
  if (side.axes.length === 1) return cropped(side, [points]);
  const auxiliary = coordinatesOn(side).map((coordinate) => {
    if (coordinate.axes.length === 0) return coordinate;
    const values = spread(coordinate, side.axes);
    return { ...coordinate, axes: [name], values: points.map((point) => values[point]) };
  });
  return { axes: [{ name, length: points.length }], auxiliary };
}

/** A coordinate as people write it: a date, or a number without the digits that float32 gives it. */
export function showValue({ units, calendar }: Pick<Axis, 'units' | 'calendar'>, value: number): string {
  const [date] = datesOf({ units, calendar, coordinates: [value] }) ?? [];
  return date ?? String(Number.isInteger(value) ? value : Number((value ?? Number.NaN).toPrecision(7)));
}

/** Such as `lat 85` and `lon 20`. An axis without coordinates gives its index, unless that is the point's own. */
export function describePoint({ axes, auxiliary }: Side, point: number): string[] {
  const strides = stridesOf(lengthsOf(axes));
  const indices = axes.map(({ length }, axis) => Math.floor(point / strides[axis]) % length);
  const own = axes.flatMap((axis, at) => {
    const index = indices[at];
    if (axis.coordinates) return `${axis.name} ${showValue(axis, axis.coordinates[index])}`;
    if (axis.names) return `${axis.name} ${JSON.stringify(axis.names[index])}`;
    return isLong(axis) && axes.filter(isLong).length > 1 ? `index ${index} of ${axis.name}` : [];
  });
  const others = auxiliary.flatMap((coordinate) => {
    const place = stepsIn(coordinate.axes, axes).reduce((sum, step, at) => sum + step * indices[at], 0);
    return coordinate.axes.length > 0 ? `${coordinate.name} ${showValue(coordinate, coordinate.values[place])}` : [];
  });
  return [...own, ...others];
}

/** Such as `time 30 × lat 8 × lon 10`. */
export function describeAxes(axes: Axis[]): string {
  return axes.map((axis) => (isNamed(axis) ? `${axis.name} ${axis.length}` : axis.length)).join(' × ');
}
