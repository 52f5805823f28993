/** What the axes of gridded data mean, by the CF conventions. */

import { isLatitude, isLongitude } from '../formats/axes.ts';
import type { Axis } from '../formats/dataset.ts';
import { extent, fitted, tick } from './chart.ts';

const DAYS: Record<string, number> = { day: 1, hour: 1 / 24, minute: 1 / 1440, second: 1 / 86_400 };
const YEAR: Record<string, number> = {
  noleap: 365,
  '365_day': 365,
  all_leap: 366,
  '366_day': 366,
  '360_day': 360,
  julian: 365.25,
};
/** Over a shorter span, fractions of a year say less than the file's own units. */
const LEAST_YEARS = 3;

function axisLabel({ name, units }: Axis): string {
  return fitted(units ? `${name} (${units})` : name, 360);
}

/** Ticks such as 150°W and 20°S, or plain numbers under the axis's name. */
export function mapAxis(axis: Axis): { label: string | null; tickFormat(at: number): string } {
  const degrees = (at: number, sides: string): string =>
    `${tick(Math.abs(at))}°${at % 180 === 0 ? '' : sides[at < 0 ? 0 : 1]}`;
  if (isLatitude(axis)) return { label: null, tickFormat: (at) => degrees(at, 'SN') };
  if (isLongitude(axis)) return { label: null, tickFormat: (at) => degrees(at - 360 * Math.round(at / 360), 'WE') };
  return { label: axisLabel(axis), tickFormat: (at) => tick(at) };
}

/** Where some indices lie on an axis. Times such as "days since 1800-1-1" become years, right to a few days. */
export function positionsAlong(axis: Axis, indices: number[]): { label: string; positions: number[] } {
  const positions = indices.map((i) => axis.coordinates?.[i] ?? i);
  const [, unit, year, month, day] = /^(day|hour|minute|second)s? since (\d+)-(\d+)-(\d+)/.exec(axis.units ?? '') ?? [];
  const daysInYear = YEAR[axis.calendar?.toLowerCase() ?? ''] ?? 365.2425;
  const origin = Number(year) + (Number(month) - 1) / 12 + (Number(day) - 1) / daysInYear;
  const years = positions.map((time) => origin + (time * DAYS[unit]) / daysInYear);
  const [first, last] = extent(years);
  return last - first >= LEAST_YEARS ? { label: 'Year', positions: years } : { label: axisLabel(axis), positions };
}
