/** The conditions of `--where`, and the coordinates or texts that meet them. */
import { InputError } from '../../base/errors.ts';
import { eastOf, isLongitude, type Named, toleranceOf } from '../axes.ts';
import { listNames } from '../columns.ts';
import type { Match } from '../dataset.ts';
import { type Calendar, calendarNamed, dayNumber, parseDate, timeScaleOf } from '../fields/calendar.ts';
import { showValue } from '../grid.ts';

export interface Condition {
  /** As it was given. */
  text: string;
  name: string;
  /** Values and ranges, of which any may hold. */
  items: string[];
}

/** `--where` or `--samples` names nothing in the input, or leaves nothing of it. All ranks throw it together. */
export class NothingSelected extends InputError {}

export class UnknownName extends NothingSelected {
  constructor(
    readonly condition: string,
    fault: string,
  ) {
    super(`--where ${condition}: ${fault}.`);
  }
}

/** Both ends are included. */
type Interval = [low: number, high: number];

const MAX_SHOWN = 12;
const HALF_MILLISECOND = 0.5e-3 / 86_400;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function parseCondition(text: string): Condition {
  const [, name, list = ''] = /^\s*([^=]*[^=<>!\s])\s*=(?!=)(.*)$/s.exec(text) ?? [];
  const items = Array.from(
    list.matchAll(/\s*(?:"(.*?)"\s*(?=,|$)|([^,\s][^,]*))/g),
    (item) => item[1] ?? item[2].trim(),
  );
  if (items.length > 0) return { text, name, items };
  throw new InputError(
    `--where ${text} is not a condition. Write NAME=A:B for a range, NAME=A: for A and above, or NAME=A,B for a list.`,
  );
}

export function numberIn(text: string): Interval | undefined {
  return NUMBER.test(text.trim()) ? [Number(text), Number(text)] : undefined;
}

/** The whole year, month, day, hour or minute that a date names, in day numbers. */
function periodIn(text: string, calendar: Calendar): Interval | undefined {
  const date = parseDate(text);
  if (!date) return undefined;
  const { year, month, day, seconds, fields, zone } = date;
  const later = [{ year: year + 1 }, { month: month + 1 }, { day: day + 1 }][fields - 1];
  const next = { ...date, ...(later ?? { seconds: seconds + 60 ** (6 - fields) }) };
  // The last day of a month is often written as the 31st, whatever the calendar.
  const monthEnd = fields > 2 ? calendar.firstDay(year, month + 1) + (fields > 3 ? 1 : 0) : Number.POSITIVE_INFINITY;
  const [start, end] = [date, next].map((moment) => Math.min(dayNumber(calendar, moment), monthEnd) - zone / 86_400);
  return [start - HALF_MILLISECOND, end - HALF_MILLISECOND];
}

/** The ends of `A:B`, `A:`, `:B` or `A`, as they were given. A time of day has colons of its own, so each is tried. */
function endsOf(item: string, read: (text: string) => Interval | undefined): [Interval, Interval] | undefined {
  const single = read(item);
  if (single) return [single, single];
  for (const { index } of item.matchAll(/:/g)) {
    const [from, to] = [item.slice(0, index), item.slice(index + 1)].map((text, end): Interval | undefined => {
      const open = end === 0 ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
      return text.trim() === '' ? [open, open] : read(text);
    });
    if (from && to) return [from, to];
  }
  return undefined;
}

/** The ends may come in either order. */
function between([from, to]: [Interval, Interval], slack = 0): (value: number) => boolean {
  const [low, high] = [Math.min(from[0], to[0]) - slack, Math.max(from[1], to[1]) + slack];
  return (value) => low <= value && value <= high;
}

/** Where an item is a range of longitudes that is less than the whole circle: its western end, and its width. */
export function arcOf(item: string): [west: number, width: number] | undefined {
  const [[west], [east]] = endsOf(item, numberIn) ?? [[Number.NaN], [Number.NaN]];
  return Math.abs(east - west) < 360 ? [west, eastOf(west, east)] : undefined;
}

function testOf({ text }: Condition, item: string, coordinate: Named, slack: number): (value: number) => boolean {
  const scale = timeScaleOf(coordinate);
  const ends = endsOf(item, scale ? (date) => periodIn(date, scale.calendar) : numberIn);
  if (!ends) {
    const [kind, example] = scale ? ['dates', '1991:2000 or 1991-06-01:1991-08-31'] : ['numbers', '20:80 or 500,850'];
    throw new InputError(`--where ${text}: ${coordinate.name} has ${kind}. Give those, as in ${example}.`);
  }
  const inRange = between(ends, scale ? 0 : slack);
  if (scale) return (value) => inRange(scale.daysOf(value));
  if (!isLongitude(coordinate) || !ends.flat().every(Number.isFinite)) return inRange;
  const [west, width] = arcOf(item) ?? [0, 360];
  return (value) => eastOf(west - slack, value) <= width + 2 * slack;
}

/** What met a condition, with a flag for each value. */
export interface Matched {
  flags: Uint8Array;
  match: Match;
}

/** Notes whether each test was met by any value. */
function meets<T>(tests: ((value: T) => boolean)[], hits: boolean[], value: T): number {
  let met = 0;
  for (let item = 0; item < tests.length; item++) {
    if (!tests[item](value)) continue;
    hits[item] = true;
    met = 1;
  }
  return met;
}

export function matchNumbers(condition: Condition, coordinate: Named, values: ArrayLike<number>): Matched {
  const slack = toleranceOf(values);
  const tests = condition.items.map((item) => testOf(condition, item, coordinate, slack));
  const hits = tests.map(() => false);
  const seen = new Set<number>();
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  const flags = Uint8Array.from(values, (value) => {
    if (seen.size <= MAX_SHOWN) seen.add(value);
    if (value < low) low = value;
    if (value > high) high = value;
    return meets(tests, hits, value);
  });
  const show = (value: number): string => showValue(coordinate, value);
  const daysOf = timeScaleOf(coordinate)?.daysOf ?? Number;
  const extremes = (low <= high ? [low, high] : []).map((value) => ({ at: daysOf(value), text: show(value) }));
  return { flags, match: { condition: condition.text, hits, seen: Array.from(seen, show), extremes } };
}

/** Along an axis without coordinates, numbers are positions. */
export function matchPositions({ text, name, items }: Condition, length: number): Matched {
  const flags = new Uint8Array(length);
  const hits = items.map((item) => {
    const ends = endsOf(item, numberIn)?.flat();
    if (!ends)
      throw new InputError(
        `--where ${text}: that axis has no coordinates. Give positions from 0, as in ${name}=0:${length - 1}.`,
      );
    const [first, last] = [
      Math.max(0, Math.ceil(Math.min(...ends))),
      Math.min(length - 1, Math.floor(Math.max(...ends))),
    ];
    if (first <= last) flags.fill(1, first, last + 1);
    return first <= last;
  });
  return { flags, match: { condition: text, hits, seen: [`only positions, from 0 to ${length - 1}`], extremes: [] } };
}

/** An item is a text as it stands. It may also be a range of numbers, a date or a range of them, or true or false. */
function textTestOf(item: string): (text: string) => boolean {
  if (/^true$/i.test(item)) return (text) => /^(true|1)$/i.test(text);
  if (/^false$/i.test(item)) return (text) => /^(false|0)$/i.test(text);
  const calendar = calendarNamed('proleptic_gregorian') as Calendar;
  const ends = [endsOf(item, numberIn), endsOf(item, (date) => periodIn(date, calendar))];
  const [inNumbers, inDates] = ends.map((pair) => pair && between(pair));
  const isRange = item.includes(':');
  return (text) => {
    if (text === item) return true;
    // As identifiers, 01 and 1 differ. As measures, 400.0 and 400 do not.
    if (inNumbers && NUMBER.test(text)) return (isRange || text.includes('.')) && inNumbers(Number(text));
    const date = inDates && /^\d{4}[-/]\d/.test(text) ? parseDate(text) : undefined;
    return Boolean(date && inDates?.(dayNumber(calendar, date)));
  };
}

export function matchTexts(condition: Condition, texts: Iterable<string>, count: number): Matched {
  const tests = condition.items.map(textTestOf);
  const [flags, hits, seen] = [new Uint8Array(count), tests.map(() => false), new Set<string>()];
  let at = 0;
  for (const text of texts) {
    if (seen.size <= MAX_SHOWN) seen.add(text);
    flags[at++] = meets(tests, hits, text);
  }
  const shown = Array.from(seen, (text) => JSON.stringify(text));
  return { flags, match: { condition: condition.text, hits, seen: shown, extremes: [] } };
}

export function flagged(flags: Uint8Array): number[] {
  const indices = [];
  for (let at = flags.indexOf(1); at >= 0; at = flags.indexOf(1, at + 1)) indices.push(at);
  return indices;
}

function describeValues(matches: Match[]): string {
  const seen = [...new Set(matches.flatMap((match) => match.seen))];
  const extremes = matches.flatMap((match) => match.extremes).sort((a, b) => a.at - b.at);
  if (seen.length <= MAX_SHOWN) return `has ${seen.join(', ')}`;
  if (extremes.length === 0) return `has ${seen.slice(0, MAX_SHOWN).join(', ')} and more`;
  return `runs from ${extremes[0].text} to ${extremes[extremes.length - 1].text}`;
}

/** Refuses a value or a range that nothing met, in any file or on any rank. It is nearly always a slip. */
export function requireMet(matches: Match[], file: string): void {
  for (const text of new Set(matches.map(({ condition }) => condition))) {
    const [{ name, items }, own] = [parseCondition(text), matches.filter(({ condition }) => condition === text)];
    const unmet = items.filter((_, item) => !own.some(({ hits }) => hits[item]));
    if (unmet.length === 0) continue;
    const fault = unmet.length < items.length ? `finds nothing for ${listNames(unmet)}` : 'selects nothing';
    throw new NothingSelected(
      `--where ${text} ${fault} in ${file}, where ${name} ${describeValues(own)}. Choose among those.`,
    );
  }
}
