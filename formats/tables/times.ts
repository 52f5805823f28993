/** Stored times as labels. Instants are in ISO 8601, with their zone and every digit. The rest is as pandas prints it. */

/** From a count of some unit to its text. */
export type TimeFormat = (count: bigint) => string;

/** Nanoseconds in each of NumPy's units. */
const UNITS = {
  D: 86_400_000_000_000n,
  h: 3_600_000_000_000n,
  min: 60_000_000_000n,
  s: 1_000_000_000n,
  ms: 1_000_000n,
  us: 1000n,
  ns: 1n,
};
export type TimeUnit = keyof typeof UNITS;

const DAY_SECONDS = 86_400;

/** With leading zeros. */
export function padded(value: number | bigint, digits = 2): string {
  return String(value).padStart(digits, '0');
}

/** Seconds east of Greenwich, as `+09:00`. */
export function offsetText(seconds: number): string {
  const minutes = Math.abs(seconds) / 60;
  return `${seconds < 0 ? '-' : '+'}${padded(Math.floor(minutes / 60))}:${padded(minutes % 60)}`;
}

/** The quotient rounded down, and what remains. */
function divide(value: bigint, by: bigint): [number, bigint] {
  const rest = ((value % by) + by) % by;
  return [Number((value - rest) / by), rest];
}

/** In groups of three digits, as many as are needed. */
function fraction(nanoseconds: bigint): string {
  return nanoseconds === 0n ? '' : `.${padded(nanoseconds, 9).replace(/(?:000)+$/, '')}`;
}

/** Undefined beyond the years that `Date` has. */
function dateAndTime(seconds: number): string | undefined {
  return new Date(1000 * seconds).toJSON()?.slice(0, -5);
}

function dateOf(day: number): string {
  return dateAndTime(day * DAY_SECONDS)?.slice(0, -9) ?? String(day);
}

/** Seconds east in a text such as `GMT+09:00`. The odd seconds of a local mean time have no place in ISO 8601. */
function offsetIn(text: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):?(\d\d)?$/.exec(text) ?? [];
  return (sign === '-' ? -60 : 60) * (60 * Number(hours) + Number(minutes));
}

/** A zone's offset at each instant. One that is not known counts as UTC, which still names the right instant. */
function offsetsOf(zone: string): (seconds: number) => number {
  if (/^(?:UTC|Z|(?:UTC)?[+-][\d:]+)$/i.test(zone)) return () => offsetIn(zone);
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en', {
      timeZone: zone.replace(/^dateutil\/(.*zoneinfo\/)?/, ''),
      timeZoneName: 'longOffset',
    });
  } catch {
    return () => 0;
  }
  const at = (seconds: number): number => (Math.abs(seconds) < 8e12 ? offsetIn(format.format(1000 * seconds)) : 0);
  // Asking is slow, and most days have one offset.
  const days = new Map<number, number>();
  const onDay = (day: number): number => days.get(day) ?? (days.set(day, at(day * DAY_SECONDS)).get(day) as number);
  return (seconds) => {
    const day = Math.floor(seconds / DAY_SECONDS);
    return onDay(day) === onDay(day + 1) ? onDay(day) : at(seconds);
  };
}

/** Counted from 1970. With no zone, a midnight is given as its date. */
export function instants(unit: TimeUnit, zone?: string): TimeFormat {
  let offsetAt: ((seconds: number) => number) | undefined;
  return (count) => {
    const [seconds, rest] = divide(count * UNITS[unit], UNITS.s);
    if (!zone && rest === 0n && seconds % DAY_SECONDS === 0) return dateOf(seconds / DAY_SECONDS);
    offsetAt ??= offsetsOf(zone || 'UTC');
    const offset = offsetAt(seconds);
    const suffix = offset === 0 ? 'Z' : offsetText(offset);
    const local = dateAndTime(seconds + offset);
    return local ? `${local}${fraction(rest)}${zone ? suffix : ''}` : String(count);
  };
}

/** Counted from midnight. */
export function clockTimes(unit: TimeUnit): TimeFormat {
  return (count) => {
    const [seconds, rest] = divide(count * UNITS[unit], UNITS.s);
    const parts = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
    return parts.map((part) => padded(Math.floor(part))).join(':') + fraction(rest);
  };
}

export function durations(unit: TimeUnit): TimeFormat {
  const clock = clockTimes('ns');
  return (count) => {
    const [days, rest] = divide(count * UNITS[unit], UNITS.D);
    return `${days} days ${days < 0 ? '+' : ''}${clock(rest)}`;
  };
}

const WEEKDAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];
/** pandas' frequencies below a week, under their present and their former names. */
const FREQUENCIES = new Map<string, TimeUnit>([
  ...Object.keys(UNITS).map((unit) => [unit, unit] as [string, TimeUnit]),
  ...Object.entries<TimeUnit>({ H: 'h', T: 'min', S: 's', L: 'ms', U: 'us', N: 'ns' }),
]);

/** pandas numbers the periods of a frequency, such as `M` or `W-SUN`, from the one that 1970 starts in. */
export function periods(frequency: string): TimeFormat {
  const [, base = '', anchor = 'SUN'] = /^\d*([a-z]+)(?:-(\w+))?$/i.exec(frequency) ?? [];
  const unit = FREQUENCIES.get(base);
  if (unit) return instants(unit);
  const inYear = (count: bigint, parts: bigint, suffix: (part: number) => string): string => {
    const [years, part] = divide(count, parts);
    return padded(1970 + years, 4) + suffix(Number(part) + 1);
  };
  return (count) => {
    if (/^(?:A|YE?)$/.test(base)) return inYear(count, 1n, () => '');
    if (/^QE?$/.test(base)) return inYear(count, 4n, (quarter) => `Q${quarter}`);
    if (/^ME?$/.test(base)) return inYear(count, 12n, (month) => `-${padded(month)}`);
    if (base === 'W') {
      const first = 7 * Number(count) - 10 + WEEKDAYS.indexOf(anchor);
      return `${dateOf(first)}/${dateOf(first + 6)}`;
    }
    const [weeks, day] = divide(count + 3n, 5n);
    return base === 'B' ? dateOf(7 * weeks + Number(day) - 3) : String(count);
  };
}

/** For a pandas type such as `datetime64[us]`, `timedelta64[ns]` or `period[M]`. Undefined if it is not one of times. */
export function formatOfPandasType(type: string, zone?: string): TimeFormat | undefined {
  const [, name, detail = 'ns'] = /^(datetime64|timedelta64|period)(?:\[([^\],]+).*)?$/.exec(type) ?? [];
  if (name === 'period') return periods(detail);
  const unit = FREQUENCIES.get(detail) ?? 'ns';
  return name === 'datetime64' ? instants(unit, zone) : name ? durations(unit) : undefined;
}
