/** `--where` on the axes of an array, before any of its values are read. */
import { eastOf, findAxis, findNamed, isCount, isLongitude, toleranceOf } from '../axes.ts';
import { stridesOf } from '../binary/strided.ts';
import type { AuxiliaryCoordinate, Axis, Match } from '../dataset.ts';
import { cropped, lengthsOf, type Side } from '../grid.ts';
import {
  arcOf,
  type Condition,
  flagged,
  type Matched,
  matchNumbers,
  matchPositions,
  matchTexts,
  numberIn,
} from './conditions.ts';

/** A condition that an array's coordinates decide. */
export interface Applied {
  condition: Condition;
  match: Match;
  /** The places of the axes that it chooses along. A scalar coordinate has none. */
  along: number[];
  /** Where it chooses points that make no box, so that cropping leaves others too: the name of its coordinate. */
  ragged?: string;
}

export interface Crop {
  side: Side;
  /** For each axis the indices that are kept, or nothing for all. */
  kept: (number[] | undefined)[];
  applied: Applied[];
}

/** The coordinate that a condition names. An axis that only counts its points yields to one that measures them. */
export function targetOf({ axes, auxiliary }: Side, name: string): Axis | AuxiliaryCoordinate | undefined {
  const [axis, other] = [axes[findAxis(axes, name)], findNamed(auxiliary, name)];
  if (!axis || !other) return axis ?? other;
  const measured = axis.names || (axis.coordinates && !isCount(axis));
  return measured && (axis.name === name || other.name !== name) ? axis : other;
}

export function matchAxis(condition: Condition, axis: Axis): Matched {
  if (axis.names) return matchTexts(condition, axis.names, axis.length);
  return axis.coordinates ? matchNumbers(condition, axis, axis.coordinates) : matchPositions(condition, axis.length);
}

export function givesPositions({ items }: Condition): boolean {
  return items.every((item) => item.split(':').every((end) => end === '' || numberIn(end)));
}

/** For each of the axes, flags for the indices at which any point is flagged. */
function projectionsOf(flags: Uint8Array, lengths: number[]): Uint8Array[] {
  if (lengths.length === 1) return [flags];
  const [points, strides] = [flagged(flags), stridesOf(lengths)];
  return lengths.map((length, axis) => {
    const projection = new Uint8Array(length);
    for (const point of points) projection[Math.floor(point / strides[axis]) % length] = 1;
    return projection;
  });
}

/** A region that crosses the seam of the longitudes is put together, in the direction of the axis. */
function acrossSeam({ coordinates = [] }: Axis, indices: number[], west: number): number[] {
  const [from, direction] = [west - toleranceOf(coordinates), coordinates[0] > coordinates[1] ? -1 : 1];
  return indices.toSorted((a, b) => direction * (eastOf(from, coordinates[a]) - eastOf(from, coordinates[b])));
}

/** Longitudes without a jump, such as −60 to 20 for 300 to 20. */
function unwrapped(longitudes: number[], west: number): number[] {
  const from = eastOf(-180, west) - 180 - toleranceOf(longitudes);
  return longitudes.map((value) => value - 360 * Math.floor((value - from) / 360));
}

/** Conditions that name nothing here, or that `defers`, are left for the rows' labels and annotations. */
export function crop(
  whole: Side,
  conditions: Condition[],
  defers: (axis: Axis, condition: Condition) => boolean,
): Crop {
  const { axes } = whole;
  const kept: Crop['kept'] = axes.map(() => undefined);
  const applied: Applied[] = [];
  const wests = new Map<number, number>();
  for (const condition of conditions) {
    const target = targetOf(whole, condition.name);
    if (!target) continue;
    const isAxis = !('values' in target);
    const along = isAxis
      ? [axes.indexOf(target)]
      : target.axes.map((name) => axes.findIndex((axis) => axis.name === name));
    if (along.some((place) => defers(axes[place], condition))) continue;
    const { flags, match } = isAxis ? matchAxis(condition, target) : matchNumbers(condition, target, target.values);
    for (const [at, projection] of projectionsOf(flags, lengthsOf(along.map((place) => axes[place]))).entries()) {
      kept[along[at]] = kept[along[at]]?.filter((index) => projection[index]) ?? flagged(projection);
    }
    const [arc] = condition.items.filter((item) => item.includes(':')).map(arcOf);
    if (isAxis && target.coordinates && isLongitude(target) && arc) wests.set(along[0], arc[0]);
    applied.push({ condition, match, along, ragged: along.length > 1 ? target.name : undefined });
  }
  for (const [place, west] of wests) {
    const joined = acrossSeam(axes[place], kept[place] ?? [], west);
    if (joined.every((index, at) => index === kept[place]?.[at])) wests.delete(place);
    kept[place] = joined;
  }
  const side = cropped(whole, kept);
  for (const [place, west] of wests) side.axes[place].coordinates = unwrapped(side.axes[place].coordinates ?? [], west);
  return { side, kept, applied };
}
