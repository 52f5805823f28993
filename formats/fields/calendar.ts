/** Time as the CF conventions store it: a count of some unit since a date, in one of several calendars. */

export interface CalendarDate {
  year: number;
  /** From 1. */
  month: number;
  day: number;
  /** Since midnight. */
  seconds: number;
}

export interface Calendar {
  name: string;
  /** The number of a month's first day, counted from some fixed day. The month may be past December. */
  firstDay(year: number, month: number): number;
  /** Of the mixed calendar: days that were left out of October 1582. */
  skipped?(date: Omit<CalendarDate, 'seconds'>): number;
}

/** Beyond this day's number, its milliseconds cannot be counted exactly. */
export const LATEST_DAY = 1e8;

const DAY = 86_400;
const DAYS_BEFORE = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/** `leapDays` counts those up to the end of February in a year. */
function withLeapDays(leapDays: (year: number) => number): Calendar['firstDay'] {
  return (from, month) => {
    const [year, index] = [from + Math.floor((month - 1) / 12), (((month - 1) % 12) + 12) % 12];
    return 365 * year + DAYS_BEFORE[index] + leapDays(index < 2 ? year - 1 : year);
  };
}

const gregorian = withLeapDays((year) => Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400));
/** The two calendars agree in the third century. */
const julian = withLeapDays((year) => Math.floor(year / 4) - 2);

const STANDARD: Calendar = {
  name: 'standard',
  firstDay: (year, month) => (12 * year + month > 12 * 1582 + 10 ? gregorian : julian)(year, month),
  skipped: ({ year, month, day }) => (year === 1582 && month === 10 && day > 4 ? 10 : 0),
};
const NO_LEAP = { name: 'noleap', firstDay: withLeapDays(() => 0) };
const ALL_LEAP = { name: 'all_leap', firstDay: withLeapDays((year) => year) };

const CALENDARS = new Map<string, Calendar>([
  ['standard', STANDARD],
  ['gregorian', STANDARD],
  // Its days have the numbers of the standard calendar's, so the two can be compared.
  ['proleptic_gregorian', { name: 'standard', firstDay: gregorian }],
  ['julian', { name: 'julian', firstDay: julian }],
  ['noleap', NO_LEAP],
  ['365_day', NO_LEAP],
  ['all_leap', ALL_LEAP],
  ['366_day', ALL_LEAP],
  ['360_day', { name: '360_day', firstDay: (year, month) => 360 * year + 30 * (month - 1) }],
]);

export function calendarNamed(name = 'standard'): Calendar | undefined {
  return CALENDARS.get(name.trim().toLowerCase());
}

/** The day's number, with the time of day as its fraction. */
export function dayNumber(calendar: Calendar, date: CalendarDate): number {
  const { year, month, day, seconds } = date;
  return calendar.firstDay(year, month) + day - 1 - (calendar.skipped?.(date) ?? 0) + seconds / DAY;
}

/** To the millisecond. */
export function dateOfDay(calendar: Calendar, days: number): CalendarDate {
  const rounded = Math.round(days * DAY * 1000);
  const whole = Math.floor(rounded / DAY / 1000);
  let months = Math.floor(whole / ((calendar.firstDay(400, 1) - calendar.firstDay(0, 1)) / 4800));
  while (calendar.firstDay(0, months + 1) > whole) months--;
  while (calendar.firstDay(0, months + 2) <= whole) months++;
  const year = Math.floor(months / 12);
  const date = { year, month: months - 12 * year + 1, day: whole - calendar.firstDay(0, months + 1) + 1 };
  return { ...date, day: date.day + (calendar.skipped?.(date) ?? 0), seconds: (rounded - whole * DAY * 1000) / 1000 };
}

const DATE =
  /^(-?\d{1,6})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[T\s]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?\s*(?:Z|UTC|GMT|([+-]|\s)(\d\d?):?(\d\d)?)?)?)?)?(?:\s*(?:Z|UTC|GMT))?$/i;

/** Such as `1991`, `1991-02`, or `1800-1-1 00:00:0.0`. `fields` counts those that were given, and `zone` is in seconds east. */
export function parseDate(text: string): (CalendarDate & { fields: number; zone: number }) | undefined {
  const match = DATE.exec(text.trim());
  if (!match) return undefined;
  const given = match.slice(1, 7).flatMap((field) => (field === undefined ? [] : [Number(field)]));
  const [year, month = 1, day = 1, hour = 0, minute = 0, second = 0] = given;
  if (month < 1 || month > 12 || day < 1 || day > 31 || hour > 24 || minute > 59 || second > 61) return undefined;
  const zone = (match[7] === '-' ? -60 : 60) * (60 * Number(match[8] ?? 0) + Number(match[9] ?? 0));
  return { year, month, day, seconds: 3600 * hour + 60 * minute + second, fields: given.length, zone };
}

/** In ISO 8601, with the time of day if it is asked for. */
function formatDate({ year, month, day, seconds }: CalendarDate, withTime: boolean): string {
  const two = (value: number): string => String(value).padStart(2, '0');
  const date = `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}-${two(month)}-${two(day)}`;
  const time = new Date(Math.round(1000 * seconds)).toISOString().slice(11, 23);
  return withTime ? `${date}T${time.replace('.000', '')}` : date;
}

const SECONDS_IN: [RegExp, number][] = [
  [/^(nanoseconds?|ns)$/, 1e-9],
  [/^(microseconds?|us)$/, 1e-6],
  [/^(milliseconds?|msecs?|ms)$/, 1e-3],
  [/^(seconds?|secs?|s)$/, 1],
  [/^(minutes?|mins?)$/, 60],
  [/^(hours?|hrs?|h)$/, 3600],
  [/^(days?|d)$/, DAY],
  [/^weeks?$/, 7 * DAY],
];

/** Turns an axis's values into day numbers of its calendar. */
export interface TimeScale {
  calendar: Calendar;
  daysOf(value: number): number;
  /** The inverse. */
  countOf(days: number): number;
}

/** Months and years are the calendar's own, as those who write such units mean them. */
function inMonths(calendar: Calendar, origin: CalendarDate, months: number): TimeScale {
  const dayAfter = (count: number): number => dayNumber(calendar, { ...origin, month: origin.month + count });
  const daysOf = (value: number): number => {
    const whole = Math.floor(value * months + 1e-9);
    const [from, to] = [whole, whole + 1].map(dayAfter);
    return from + Math.max(0, value * months - whole) * (to - from);
  };
  const countOf = (days: number): number => {
    if (!(Math.abs(days) < LATEST_DAY)) return Number.NaN;
    const { year, month } = dateOfDay(calendar, days);
    let whole = 12 * (year - origin.year) + month - origin.month;
    while (dayAfter(whole) > days) whole--;
    return (whole + (days - dayAfter(whole)) / (dayAfter(whole + 1) - dayAfter(whole))) / months;
  };
  return { calendar, daysOf, countOf };
}

/** Undefined unless the units are of the form `hours since 1900-01-01`, and the calendar is one of CF's. */
export function timeScaleOf({
  units = '',
  calendar: name,
}: {
  units?: string;
  calendar?: string;
}): TimeScale | undefined {
  const [, word = '', since = ''] = /^\s*(\w+)\s+since\s+(.+)$/i.exec(units) ?? [];
  const [unit, origin, calendar] = [word.toLowerCase(), parseDate(since), calendarNamed(name)];
  if (!origin || !calendar) return undefined;
  if (/^(month|year)s?$/.test(unit)) return inMonths(calendar, origin, unit[0] === 'y' ? 12 : 1);
  const seconds = SECONDS_IN.find(([pattern]) => pattern.test(unit))?.[1];
  const start = dayNumber(calendar, origin) - origin.zone / DAY;
  if (seconds === undefined) return undefined;
  return {
    calendar,
    daysOf: (value) => start + (value * seconds) / DAY,
    countOf: (days) => Math.round((days - start) * DAY * 1000) / (1000 * seconds),
  };
}

/** An axis's coordinates as dates, if they are such. All have a time of day, or none. */
export function datesOf(axis: { units?: string; calendar?: string; coordinates?: number[] }): string[] | undefined {
  const scale = timeScaleOf(axis);
  if (!scale || !axis.coordinates?.every((value) => Math.abs(scale.daysOf(value)) < LATEST_DAY)) return undefined;
  const dates = axis.coordinates.map((value) => dateOfDay(scale.calendar, scale.daysOf(value)));
  const withTime = dates.some(({ seconds }) => seconds !== 0);
  return dates.map((date) => formatDate(date, withTime));
}

/** An axis in months or years counted in days instead, since other programs refuse those units or take them as averages. */
export function inFixedUnits<A extends { units?: string; calendar?: string; coordinates?: number[] }>(axis: A): A {
  const [scale, units] = [timeScaleOf(axis), axis.units?.replace(/^\s*(month|year)s?\b/i, 'days')];
  if (!scale || units === axis.units) return axis;
  return { ...axis, units, coordinates: axis.coordinates?.map((value) => scale.daysOf(value) - scale.daysOf(0)) };
}
