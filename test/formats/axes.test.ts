import { expect, test } from 'vitest';
import { isLatitude, isLongitude, sameAxis } from '../../formats/axes.ts';

const axis = (...coordinates) => ({ name: 'x', length: coordinates.length, coordinates });

test.each(['', 's', '_0'])('lat%s and its longitude are known by name alone', (suffix) => {
  const [lat, lon] = ['lat', 'lon'].map((name) => ({ name: name + suffix, length: 2 }));
  expect([isLatitude(lat), isLongitude(lon), isLatitude(lon), isLongitude(lat)]).toEqual([true, true, false, false]);
});

test('axes that differ only by rounding are the same', () => {
  expect(sameAxis(axis(0.1, 0.2), axis(Math.fround(0.1), Math.fround(0.2)))).toBe(true);
  expect(sameAxis(axis(-0.3, 0, 0.3), axis(-0.3, 0.1 + 0.2 - 0.3, 0.3))).toBe(true);
});

test('axes differ in any units, however small', () => {
  expect(sameAxis(axis(5e-7, 5.01e-7), axis(5.005e-7, 5.015e-7))).toBe(false);
  expect(sameAxis(axis(1, 2), axis(1, 2, 3))).toBe(false);
});
