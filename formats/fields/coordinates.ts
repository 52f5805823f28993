/** A variable's axes and coordinates, wherever the CF conventions let a file keep them (chapters 4 and 5). */
import { product } from '../../matrix/dense.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { densePanels } from '../../matrix/views.ts';
import { DEGREES_EAST, DEGREES_NORTH, isCount, isTime, type Named, roleOf } from '../axes.ts';
import type { AuxiliaryCoordinate, Axis } from '../dataset.ts';
import type { Description } from '../selection/array.ts';
import { timeScaleOf } from './calendar.ts';
import { packingOf, unpackValues } from './packing.ts';
import type { Variable } from './variable.ts';

/** Longer axes go without coordinates, which every rank would hold and the result would list. */
const MAX_COORDINATES = 1 << 20;
/** Enough for each cell of a quarter-degree ocean grid. */
const MAX_AUXILIARY = 1 << 22;

export function lastName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

export function textAttribute(variable: Variable, name: string): string | undefined {
  const value = variable.attribute(name);
  return typeof value === 'string' ? value : undefined;
}

/** The standard name is kept only where the name and the units would mislead. */
function namedOf(variable: Variable): Named {
  const [units, calendar, standard, axis] = ['units', 'calendar', 'standard_name', 'axis'].map((key) =>
    textAttribute(variable, key),
  );
  const plain = { name: lastName(variable.name), units, calendar };
  const standardName = axis === 'T' ? 'time' : standard;
  const tells = roleOf({ ...plain, standardName }) !== roleOf(plain);
  return tells && (!roleOf(plain) || /^grid_/.test(standard ?? '')) ? { ...plain, standardName } : plain;
}

/** Whether its attributes make it a latitude or a longitude, whatever it is called. */
export function isGeographic(variable: Variable): boolean {
  const [units = '', standard = ''] = ['units', 'standard_name'].map((key) => textAttribute(variable, key));
  return DEGREES_NORTH.test(units) || DEGREES_EAST.test(units) || /^(lat|long)itude$/.test(standard);
}

/** Latitudes and longitudes are given in degrees. */
function decoded(variable: Variable, stored = variable.values()): Named & { values: number[] } {
  const [named, values] = [namedOf(variable), Array.from(unpackValues(stored, packingOf(variable)))];
  const role = roleOf(named);
  if (!/^rad(ians?)?$/i.test(named.units ?? '') || !role) return { ...named, values };
  const units = role === 'latitude' ? 'degrees_north' : 'degrees_east';
  return { ...named, units, values: values.map((angle) => (angle * 180) / Math.PI) };
}

function axesOf(variable: Variable, variables: Variable[]): Axis[] {
  const dimensions = variable.dimensions();
  return variable.shape.map((length, index) => {
    const dimension = dimensions[index];
    // A matrix of stations by stations has one dimension twice.
    const suffix = dimensions.indexOf(dimension) < index ? `_${index}` : '';
    const axis = { name: dimension ? lastName(dimension) + suffix : `axis ${index}`, length };
    const scale = variables.find(({ name }) => name === dimension);
    if (scale?.shape[0] !== length || length > MAX_COORDINATES) return axis;
    const names = scale.texts?.();
    if (names) return { ...axis, names };
    if (!scale.numeric || scale.shape.length > 1) return axis;
    const { values, ...named } = decoded(scale);
    return values.every(Number.isFinite) ? { ...named, ...axis, coordinates: values } : axis;
  });
}

/** The places among a variable's axes of those of another, if it has them all. An axis of length 1 is no obstacle. */
function placesOf(other: Variable, variable: Variable): number[] | undefined {
  const [own, theirs] = [variable.dimensions(), other.dimensions()];
  const places = other.shape.map((length, axis) => {
    const dimension = theirs[axis] ?? (own.includes(other.name) ? other.name : undefined);
    if (dimension) return variable.shape[own.indexOf(dimension)] === length ? own.indexOf(dimension) : -1;
    const place = variable.shape.indexOf(length);
    return place === variable.shape.lastIndexOf(length) && !own[place] ? place : -1;
  });
  const fits = places.every((place, axis) => (place < 0 ? other.shape[axis] === 1 : places.indexOf(place) === axis));
  return fits ? places.filter((place) => place >= 0) : undefined;
}

/** The variables that it names as its coordinates, and then any latitude, longitude or time that stands beside it. */
function candidatesFor(variable: Variable, variables: Variable[]): { other: Variable; listed: boolean }[] {
  const folderOf = ({ name }: Variable): string => name.slice(0, name.lastIndexOf('/') + 1);
  const dimensions = variable.dimensions();
  const others = variables.filter(
    (other) => other.numeric && other.name !== variable.name && !dimensions.includes(other.name),
  );
  const beside = others.filter((other) => folderOf(other) === folderOf(variable));
  const listed = (textAttribute(variable, 'coordinates')?.split(/\s+/) ?? []).flatMap(
    (path) => [...beside, ...others].find(({ name }) => lastName(name) === lastName(path)) ?? [],
  );
  const unlisted = beside.filter(
    (other) => !listed.includes(other) && (isGeographic(other) || timeScaleOf(namedOf(other))),
  );
  return [...listed, ...unlisted].map((other) => ({ other, listed: listed.includes(other) }));
}

/** WRF repeats its latitudes at every time. They are taken once, unless the grid has moved by the last. */
function unmoving(other: Variable, budget: MemoryBudget): ReturnType<typeof decoded> | undefined {
  const [first, last] = [0, other.shape[0] - 1].map((start) => {
    const block = other.rows({ start, end: start + 1 }, budget);
    const [map] = Array.from(densePanels(block), ({ values }) => decoded(other, values.subarray(0, block.cols)));
    block.close();
    return map;
  });
  return first.values.every((value, at) => Object.is(value, last.values[at])) ? first : undefined;
}

/** The time at which the values hold, rather than the one at which a forecast began. */
function validTime(times: { other: Variable; coordinate: AuxiliaryCoordinate }[]): AuxiliaryCoordinate | undefined {
  const isValid = ({ other }: (typeof times)[number]): boolean => textAttribute(other, 'standard_name') === 'time';
  const usable = times.filter(({ coordinate }) => coordinate.values.every(Number.isFinite));
  return (usable.find(isValid) ?? usable[0])?.coordinate;
}

/** An axis takes the times that run along it, unless it has a measure of its own. */
function withTime(axis: Axis, { units, calendar, values }: AuxiliaryCoordinate): Axis {
  const measured = axis.coordinates && !isCount(axis) && !isTime(axis);
  return measured ? { ...axis, standardName: 'time' } : { ...axis, coordinates: values, units, calendar };
}

export function describeVariable(variable: Variable, variables: Variable[], budget: MemoryBudget): Description {
  let axes = axesOf(variable, variables);
  const auxiliary: AuxiliaryCoordinate[] = [];
  const times: Parameters<typeof validTime>[0] = [];
  for (const { other, listed } of candidatesFor(variable, variables)) {
    const [places, role] = [placesOf(other, variable), roleOf(namedOf(other))];
    const known = [...axes, ...auxiliary].some((each) => each.units && roleOf(each) === role);
    if (!places || (!listed && known)) continue;
    const repeats =
      role !== 'time' && other.shape.length > 2 && places.length === other.shape.length && isTime(axes[places[0]]);
    if (product(other.shape.slice(repeats ? 1 : 0)) > MAX_AUXILIARY || other.shape.includes(0)) continue;
    if (role === 'time' && places.length > 1) continue;
    const found = repeats ? unmoving(other, budget) : decoded(other);
    if (!found) continue;
    const coordinate = { ...found, axes: places.slice(repeats ? 1 : 0).map((place) => axes[place].name) };
    if (role === 'time') times.push({ other, coordinate });
    else auxiliary.push(coordinate);
  }
  const along = validTime(times.filter(({ coordinate }) => coordinate.axes.length === 1));
  if (along && !axes.some((axis) => axis.length > 1 && timeScaleOf(axis))) {
    axes = axes.map((axis) => (axis.name === along.axes[0] ? withTime(axis, along) : axis));
  }
  const scalar = axes.some(isTime)
    ? undefined
    : validTime(times.filter(({ coordinate }) => coordinate.axes.length === 0));
  const moment = scalar && withTime({ name: scalar.name, length: 1 }, scalar);
  return { axes, auxiliary, moment, labelled: variable.labelled };
}
