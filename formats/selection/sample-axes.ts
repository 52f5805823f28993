/** Which axes of an array give the rows. */
import { InputError } from '../../base/errors.ts';
import { findAxis, findNamed, isLong, isNamed, isTime } from '../axes.ts';
import type { Axis, ReadOptions } from '../dataset.ts';
import { describeAxes, indicesTo } from '../grid.ts';
import { NothingSelected } from './conditions.ts';

/** In `--samples`, it makes one row of each file. */
export const FILE_AXIS = 'file';
/** Along it stand the variables of several `--dataset`s. */
export const VARIABLE_AXIS = 'variable';

/** The places of the axes that `--samples` names. `moment` is the time of an array that has no axis for it. */
export function askedAxes(file: string, axes: Axis[], samples: string[], moment?: Axis): number[] {
  const places = samples.map((name) => findAxis(axes, name));
  const meansFile = (name: string): boolean => name === FILE_AXIS || Boolean(moment && findNamed([moment], name));
  const unknown = samples.find((name, at) => places[at] < 0 && !meansFile(name));
  if (unknown !== undefined) {
    throw new NothingSelected(
      `--samples: ${file} has no axis ${JSON.stringify(unknown)}. It is ${describeAxes(axes)}; give names, or positions from 0 to ${axes.length - 1}.`,
    );
  }
  const found = places.filter((place) => place >= 0);
  if (new Set(found).size < found.length)
    throw new InputError(`--samples ${samples} names an axis twice. Name each once.`);
  if (found.length < Math.max(2, axes.length)) return found;
  throw new NothingSelected(
    `--samples ${samples} leaves no axis of ${file} for the columns. It is ${describeAxes(axes)}; name fewer.`,
  );
}

/** The axes that are not a model's own, if the array has all of those. */
function besideModel(axes: Axis[], columnAxes: Axis[]): number[] | undefined {
  const own = columnAxes.filter(({ name, names }) => !(names && name === VARIABLE_AXIS));
  const found = own.map((axis) =>
    isNamed(axis)
      ? findNamed(axes, axis.name)
      : axes.find(({ name, length }) => name === axis.name && length === axis.length),
  );
  if (!found.some(Boolean) || own.some((axis, at) => isLong(axis) && !found[at])) return undefined;
  return indicesTo(axes.length).filter((place) => !found.includes(axes[place]));
}

function timeAmong(axes: Axis[], places: number[]): number | undefined {
  const times = places.filter((place) => isTime(axes[place]));
  return times.find((place) => isLong(axes[place])) ?? times[0];
}

function likeliest(axes: Axis[], places: number[]): number[] {
  return [timeAmong(axes, places) ?? places.find((place) => isLong(axes[place])) ?? places[0] ?? []].flat();
}

/**
 * The places of the axes whose product is the rows. None means that the whole array is one row. A matrix that is to
 * be read the other way round is transposed later, with its names.
 */
export function sampleAxesOf(file: string, axes: Axis[], moment: Axis | undefined, options: ReadOptions): number[] {
  const { samples, transpose, layout = {} } = options;
  const all = indicesTo(axes.length);
  const settled = (places: number[]): number[] => (axes.length > 2 || places.length === 0 ? places : [0]);
  if (samples) return settled(askedAxes(file, axes, samples, moment));
  if (transpose) return [0];
  const others = layout.columnAxes && besideModel(axes, layout.columnAxes);
  if (others) return settled(likeliest(axes, others));
  if (layout.firstAxis) return [0];
  // An axis of length 1 in one file may be longer in the next, so the lengths cannot decide for files that are stacked.
  if (layout.stacked && timeAmong(axes, all) === undefined) return moment ? [] : [0];
  return settled(likeliest(axes, all));
}

/** Says how an array was read, where it may well have been meant another way. */
export function noticesOnAxes(name: string, axes: Axis[], rowAxes: number[], options: ReadOptions): string[] {
  const { samples, transpose, layout = {} } = options;
  if (samples || transpose || layout.firstAxis || layout.columnAxes || rowAxes.length === 0) return [];
  const [rows, long] = [axes[rowAxes[0]], axes.filter(isLong)];
  if (isTime(rows) && (isLong(rows) || layout.stacked)) return [];
  const time = long.find(isTime);
  if (time) return [`The rows of ${name} run along ${rows.name}. For rows along ${time.name}, add --transpose.`];
  if (axes.length < 3 || long.length < (isLong(rows) || layout.stacked ? 3 : 2)) return [];
  const pixels = long.slice(0, -1).map((axis) => (isNamed(axis) ? axis.name : axes.indexOf(axis)));
  return [
    `${name} is ${describeAxes(axes)}, and its rows run along ${rows.name}. For other rows, name their axes, as in --samples ${pixels}.`,
  ];
}
