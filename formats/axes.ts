/** Telling the axes of a grid apart. The CF conventions know latitude and longitude by their units; many files do not. */
import type { Axis } from './dataset.ts';

export function isLatitude({ name, units = '' }: Axis): boolean {
  return /^degrees?_?n(orth)?$/i.test(units) || /^lat(s|itude)?(_\d+)?$/i.test(name);
}

export function isLongitude({ name, units = '' }: Axis): boolean {
  return /^degrees?_?e(ast)?$/i.test(units) || /^lon(s|gitude)?(_\d+)?$/i.test(name);
}

/** One file may hold the coordinates as float32 and another as float64, or reach zero only to within rounding. */
export function sameAxis(a: Axis, b: Axis | undefined): boolean {
  if (a.length !== b?.length) return false;
  const [ours, theirs] = [a.coordinates, b.coordinates];
  if (!ours || !theirs) return true;
  const rounding = 1e-10 * ours.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  return ours.every((value, i) => Math.abs(value - theirs[i]) <= 1e-6 * Math.abs(value) + rounding);
}
