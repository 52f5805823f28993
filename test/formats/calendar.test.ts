import { expect, it } from 'vitest';
import { calendarNamed, dateOfDay, datesOf, dayNumber } from '../../formats/fields/calendar.ts';

// The dates are those that cftime's num2date gives.
it.each([
  ['hours since 1-1-1 00:00:0.0', undefined, 17_067_072, '1948-01-01'],
  ['hours since 1900-01-01 00:00:00.0', 'gregorian', 1_051_896.5, '2020-01-01T00:30:00'],
  ['days since 1582-10-04', 'standard', 1, '1582-10-15'],
  ['days since 1582-10-04', 'proleptic_gregorian', 1, '1582-10-05'],
  ['days since 1900-02-28', 'julian', 1, '1900-02-29'],
  ['days since 2000-02-28', 'noleap', 1, '2000-03-01'],
  ['days since 2001-02-28', 'all_leap', 1, '2001-02-29'],
  ['days since 1850-01-01', '360_day', 59.25, '1850-02-30T06:00:00'],
  ['months since 1960-01-01', '360_day', 13.5, '1961-02-16'],
  ['seconds since 1970-01-01T00:00:00Z', undefined, -0.25, '1969-12-31T23:59:59.750'],
  ['minutes since 1992-10-8 15:15:00 -06:00', undefined, 45, '1992-10-08T22:00:00'],
])('reads %s in the calendar %s', (units, calendar, value, date) => {
  expect(datesOf({ units, calendar, coordinates: [value] })).toEqual([date]);
});

it.each([['days'], ['furlongs since 2000-01-01'], ['days since the flood']])('finds no dates in %s', (units) => {
  expect(datesOf({ units, coordinates: [1] })).toBeUndefined();
});

it.each(['standard', 'proleptic_gregorian', 'julian', 'noleap', 'all_leap', '360_day'])(
  'numbers each day once in %s',
  (name) => {
    const calendar = calendarNamed(name);
    const days = Array.from({ length: 3000 }, (_, i) => (i < 1500 ? 577_000 + i : 997 * (i - 1600)));
    expect(days.map((day) => dayNumber(calendar, dateOfDay(calendar, day)))).toEqual(days);
  },
);
