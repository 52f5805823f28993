/** What the axes of gridded data mean, by the CF conventions. */

import type { ScaleOptions } from '@observablehq/plot';
import { isLatitude, isLongitude } from '../formats/axes.ts';
import type { Axis } from '../formats/dataset.ts';
import { type Calendar, dateOfDay, LATEST_DAY, timeScaleOf } from '../formats/fields/calendar.ts';
import { extent, fitted, range, tick } from './chart.ts';

/** Over a shorter span, fractions of a year say less than the file's own units. */
const LEAST_YEARS = 3;

function axisLabel({ name, units }: Axis): string {
  return fitted(units ? `${name} (${units})` : name, 360);
}

/** Ticks such as 150°W and 20°S, or plain numbers under the axis's name. */
export function mapAxis(axis: Axis, [least, most]: [number, number]): ScaleOptions {
  const degrees = (at: number, sides: string): string =>
    `${tick(Math.abs(at))}°${at % 180 === 0 ? '' : sides[at < 0 ? 0 : 1]}`;
  const step = most - least > 150 ? (isLatitude(axis) ? 30 : 60) : undefined;
  const ticks =
    step &&
    range(8)
      .map((i) => step * (Math.ceil(least / step) + i))
      .filter((at) => at <= most);
  const inDegrees = { label: null, ...(ticks && { ticks }) };
  if (isLatitude(axis)) return { ...inDegrees, tickFormat: (at) => degrees(at, 'SN') };
  if (isLongitude(axis)) return { ...inDegrees, tickFormat: (at) => degrees(at - 360 * Math.round(at / 360), 'WE') };
  return { label: axisLabel(axis), tickFormat: (at) => tick(at) };
}

/** With its fraction. */
function yearOf(calendar: Calendar, days: number): number {
  if (!(Math.abs(days) < LATEST_DAY)) return Number.NaN;
  const { year } = dateOfDay(calendar, days);
  const [start, end] = [calendar.firstDay(year, 1), calendar.firstDay(year + 1, 1)];
  return year + (days - start) / (end - start);
}

/** Where some indices lie on an axis. Times such as "days since 1800-1-1" become years. */
export function positionsAlong(axis: Axis, indices: number[]): { label: string; positions: number[] } {
  const positions = indices.map((i) => axis.coordinates?.[i] ?? i);
  const scale = axis.coordinates && timeScaleOf(axis);
  const years = scale ? positions.map((time) => yearOf(scale.calendar, scale.daysOf(time))) : [];
  const [first, last] = extent(years);
  return last - first >= LEAST_YEARS ? { label: 'Year', positions: years } : { label: axisLabel(axis), positions };
}
