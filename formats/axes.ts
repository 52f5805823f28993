/** Telling the axes of a grid apart. The CF conventions know them by their units or standard names; many files do not. */
import type { Axis } from './dataset.ts';

/** An axis, or any other coordinate. */
export type Named = Pick<Axis, 'name' | 'units' | 'standardName'> & Partial<Axis>;

export const DEGREES_NORTH = /^degrees?[_ ]?n(orth)?$/i;
export const DEGREES_EAST = /^degrees?[_ ]?e(ast)?$/i;

export function isLatitude({ name, units = '', standardName }: Named): boolean {
  return DEGREES_NORTH.test(units) || /^lat(s|itude)?(_\d+)?$/i.test(standardName ?? name);
}

export function isLongitude({ name, units = '', standardName }: Named): boolean {
  return DEGREES_EAST.test(units) || /^lon(s|gitude)?(_\d+)?$/i.test(standardName ?? name);
}

export function isTime({ name, units = '', standardName }: Named): boolean {
  return /\ssince\s+-?\d/i.test(units) || /^((valid_)?times?(_counter|_?\d+)?|dates?)$/i.test(standardName ?? name);
}

/** An image's bands have their wavelengths for coordinates. */
function isWavelength({ name, coordinates }: Named): boolean {
  return (
    /^wavelengths?$/i.test(name) ||
    (/^bands?$/i.test(name) && coordinates !== undefined && !isCount({ name, coordinates }))
  );
}

const ROLES = { latitude: isLatitude, longitude: isLongitude, time: isTime, wavelength: isWavelength };

export function roleOf(coordinate: Named): string | undefined {
  return Object.entries(ROLES).find(([, has]) => has(coordinate))?.[0];
}

export function unnamedAxes(shape: number[]): Axis[] {
  return shape.map((length, index) => ({ name: `axis ${index}`, length }));
}

/** Whether the file gave it a name. */
export function isNamed({ name }: Named): boolean {
  return !/^(axis \d+|column|sample)$/.test(name);
}

export function isLong({ length }: Axis): boolean {
  return length !== 1;
}

/** Whether its coordinates only count its points. */
export function isCount({ coordinates, units }: Named): boolean {
  const counts = coordinates?.every((value, at) => value === coordinates[0] + at) && [0, 1].includes(coordinates[0]);
  return Boolean(counts) && (!units || units === '1');
}

/** The one that a user means: by its name in any case, or as `lat`, `lon`, `time` or `wavelength`, whatever the file calls it. */
export function findNamed<T extends Named>(coordinates: T[], asked: string): T | undefined {
  const role = roleOf({ name: asked });
  const alike = role ? coordinates.filter((coordinate) => roleOf(coordinate) === role) : [];
  return (
    coordinates.find(({ name }) => name === asked) ??
    coordinates.find(({ name }) => name.toLowerCase() === asked.toLowerCase()) ??
    alike.find(({ units }) => units) ??
    alike[0]
  );
}

/** The place of the axis that a user means, by name or position, or −1. */
export function findAxis(axes: Axis[], asked: string): number {
  const named = findNamed(axes, asked);
  if (named) return axes.indexOf(named);
  return /^\d+$/.test(asked) && Number(asked) < axes.length ? Number(asked) : -1;
}

/** How far two coordinates may differ and be the same: by float32's rounding, but never by much of a step. */
export function toleranceOf(values: ArrayLike<number>): number {
  let [largest, step] = [0, Number.POSITIVE_INFINITY];
  for (let i = 0; i < values.length; i++) {
    if (Math.abs(values[i]) > largest) largest = Math.abs(values[i]);
    const gap = Math.abs(values[i] - values[i - 1]);
    if (gap > 0 && gap < step) step = gap;
  }
  return Math.min(1e-6 * largest, step / 10);
}

/** How far east of another a longitude lies, from 0 up to 360. */
export function eastOf(from: number, longitude: number): number {
  return (((longitude - from) % 360) + 360) % 360;
}
