/** The axes of the rows of files that are stacked. */
import { isDeepStrictEqual } from 'node:util';
import { isCount, isLatitude, isLongitude, isTime } from './axes.ts';
import type { Axis, Grid } from './dataset.ts';
import { timeScaleOf } from './fields/calendar.ts';
import { columnSide, gridFrom, type Side, showValue } from './grid.ts';
import { converted } from './units.ts';

/** Coordinates are kept, in the first file's units, where every file has some that can be put in those. */
function joinAxes(axes: Axis[]): { axis: Axis; notices: string[] } {
  const [first] = axes;
  const bare = { name: first.name, length: axes.reduce((total, { length }) => total + length, 0) };
  if (axes.every(({ names }) => names))
    return { axis: { ...bare, names: axes.flatMap(({ names = [] }) => names) }, notices: [] };
  const parts = axes.map((axis) => {
    const comparable = axis.coordinates && !timeScaleOf(axis) === !timeScaleOf(first);
    return comparable ? converted(axis.coordinates ?? [], axis, first) : undefined;
  });
  const odd = axes.find((_, at) => !parts[at]);
  if (!odd) {
    const axis = { ...first, ...bare, coordinates: parts.flatMap((part) => part ?? []) };
    return { axis, notices: noticesOnOrder(axis, axes) };
  }
  if (!axes.some(({ coordinates }) => coordinates)) return { axis: bare, notices: [] };
  const measure = ({ units = 'no units', calendar }: Axis): string => (calendar ? `${units}, ${calendar}` : units);
  const reason = odd.coordinates
    ? `the files measure them differently (${measure(first)}; ${measure(odd)})`
    : 'only some files have them';
  return { axis: bare, notices: [`The coordinates of ${first.name} are left out: ${reason}.`] };
}

/** Files that overlap in time, or that are maps laid one below another, were seldom meant so. */
function noticesOnOrder(axis: Axis, parts: Axis[]): string[] {
  const { name, coordinates = [] } = axis;
  const isPlace = isLatitude(axis) || isLongitude(axis);
  if (!(isPlace || (isTime(axis) && !isCount(parts[0])))) return [];
  const earlier = new Set<number>();
  let [start, backwards] = [0, false];
  for (const { length } of parts) {
    const own = coordinates.slice(start, start + length);
    const repeated = own.find((value) => earlier.has(value));
    if (repeated !== undefined) {
      const remedy = isPlace ? ' For one row from each file, add --samples file.' : '';
      return [
        `The files are stacked along ${name}, and more than one has ${name} ${showValue(axis, repeated)}.${remedy}`,
      ];
    }
    backwards ||= !isPlace && own[0] < coordinates[start - 1];
    for (const value of own) earlier.add(value);
    start += length;
  }
  return backwards ? [`The files are stacked in the order given, which is not that of ${name}.`] : [];
}

/** Rows go on along the first of their axes, where the others are the same in every file. */
export function stackGrids(model: Grid, all: (Side | undefined)[], rows: number): { grid: Grid; notices: string[] } {
  const sides = all.filter((side) => !side?.axes.some(({ length }) => length === 0));
  const rest = sides[0]?.axes.slice(1);
  if (!rest || !sides.every((side): side is Side => isDeepStrictEqual(side?.axes.slice(1), rest))) {
    const counted = { axes: [{ name: model.rowAxis.name, length: rows }], auxiliary: [] };
    return { grid: gridFrom(counted, columnSide(model)), notices: [] };
  }
  const { axis, notices } = joinAxes(sides.map(({ axes }) => axes[0]));
  const auxiliary = sides[0].auxiliary.flatMap((coordinate) => {
    const parts = sides.map((side) =>
      side.auxiliary.find(({ name, units }) => name === coordinate.name && units === coordinate.units),
    );
    if (!coordinate.axes.includes(axis.name))
      return parts.every((part) => isDeepStrictEqual(part, coordinate)) ? coordinate : [];
    const goesOn = parts.every((part) => part?.axes.join() === coordinate.axes.join() && part.axes[0] === axis.name);
    return goesOn ? { ...coordinate, values: parts.flatMap((part) => part?.values ?? []) } : [];
  });
  return { grid: gridFrom({ axes: [axis, ...rest], auxiliary }, columnSide(model)), notices };
}
