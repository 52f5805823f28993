/** Units as files spell them: whether two are the same, and coordinates from one into another. */
import type { Axis } from './dataset.ts';
import { timeScaleOf } from './fields/calendar.ts';

type Measure = Pick<Axis, 'units' | 'calendar'>;

/** Spellings, each with the unit that it measures in and its size in that. */
const KNOWN: [RegExp, string, number][] = [
  [/^(k|kelvins?|deg(rees?)?k)$/, 'K', 1],
  [/^(°c|celsius|deg(rees?)?c(elsius)?)$/, '°C', 1],
  [/^(°|deg(rees?)?(n|north|e|east)?)$/, '°', 1],
  [/^(pa|pascals?)$/, 'Pa', 1],
  [/^(hpa|hectopascals?|mb|mbar|millibars?)$/, 'Pa', 100],
  [/^(m|met(er|re)s?)$/, 'm', 1],
  [/^(km|kilomet(er|re)s?)$/, 'm', 1e3],
  [/^(cm|centimet(er|re)s?)$/, 'm', 1e-2],
  [/^([uµμ]m|microns?|micromet(er|re)s?)$/, 'm', 1e-6],
  [/^(nm|nanomet(er|re)s?)$/, 'm', 1e-9],
];

/** `m/s`, `m s-1` and `m s**-1` come out alike. */
function parsed(units: string): [unit: string, size: number] {
  const powers = units
    .replace(/\*\*|\^/g, '')
    .replace(/\/\s*([a-z]+)(\d?)/gi, (_, unit, power) => ` ${unit}-${power || 1}`);
  const plain = powers.replace(/[\s_.*]/g, '');
  const [, unit = plain, size = 1] = KNOWN.find(([spelling]) => spelling.test(plain.toLowerCase())) ?? [];
  return [unit, size];
}

/** Units that are not stated may be any. */
export function sameUnits(a?: string, b?: string): boolean {
  return !a?.trim() || !b?.trim() || a === b || parsed(a).join() === parsed(b).join();
}

/** Coordinates in other units, if those measure the same thing. */
export function converted(values: number[], from: Measure, to: Measure): number[] | undefined {
  const [source, target] = [from, to].map(timeScaleOf);
  if (source && target) {
    if (source.calendar.name !== target.calendar.name) return undefined;
    if (from.units === to.units && source.daysOf(0) === target.daysOf(0)) return values;
    return values.map((value) => target.countOf(source.daysOf(value)));
  }
  if (sameUnits(from.units, to.units)) return values;
  const [[unit, size], [other, otherSize]] = [from, to].map(({ units = '' }) => parsed(units));
  return unit === other ? values.map((value) => (value * size) / otherSize) : undefined;
}
