import { describe, expect, test } from 'vitest';
import { Mismatch } from '../../formats/alignment.ts';
import { isLatitude, isLongitude } from '../../formats/axes.ts';
import { compareColumns } from '../../formats/compare.ts';
import { expectRefusal, expectRows, fixture, read, writeNpy } from '../support/datasets.ts';
import { code, DAYS, matrixOf, upTo, writeField } from '../support/fields.ts';

const [time, lat, lon] = [upTo(3), [-30, 0, 30], [0, 120, 240]];
const v = { at: code };
const ROWS = matrixOf({ time }, { lat, lon }, code);

test.each(['', 's', '_0'])('lat%s and its longitude are known by name alone', (suffix) => {
  const [lat, lon] = ['lat', 'lon'].map((name) => ({ name: name + suffix, length: 2 }));
  expect([isLatitude(lat), isLongitude(lon), isLatitude(lon), isLongitude(lat)]).toEqual([true, true, false, false]);
});

describe('comparing columns', () => {
  const axis = (coordinates, more) => ({ name: 'x', length: coordinates.length, coordinates, ...more });
  const compare = (wanted, given, terms) => {
    const [a, b] = [wanted, given].map((each) => ({ width: each.length, side: { axes: [each], auxiliary: [] } }));
    return compareColumns(a, b, { title: 'the model', ...terms });
  };

  test.each([
    ['rounding', axis([0.1, 0.2]), axis([0.1, 0.2].map(Math.fround)), [0, 1]],
    ['rounding at zero', axis([-0.3, 0, 0.3]), axis([-0.3, 0.1 + 0.2 - 0.3, 0.3]), [0, 1, 2]],
    ['order', axis([1, 2, 3]), axis([3, 1, 2]), [1, 2, 0]],
    ['units', axis([850, 500], { units: 'hPa' }), axis([5e4, 85e3], { units: 'Pa' }), [1, 0]],
    ['epoch', axis([1, 2], DAYS), axis([24, 0], { units: 'hours since 2000-01-02' }), [1, 0]],
    ['the seam', axis(lon, { name: 'lon' }), axis([-120, 0, 120], { name: 'longitude' }), [1, 2, 0]],
  ])('aligns axes that differ by %s', (_, wanted, given, places) => {
    expect(compare(wanted, given)).toEqual({ places, remarks: [] });
  });

  test.each([
    [axis([5e-7, 5.01e-7]), axis([5.005e-7, 5.015e-7])],
    [axis([1.7e9, 1.7e9 + 60]), axis([1.7e9 + 30, 1.7e9 + 90])],
    [axis([1, 2]), axis([1, 2, 3])],
    [axis([1, 2], { units: 'm' }), axis([1, 2], { units: 'km' })],
  ])('refuses axes that differ, case %#', (wanted, given) => expect(compare(wanted, given)).toBeInstanceOf(Mismatch));

  test('takes a part where that is allowed, and reports what it cannot settle', () => {
    expect(compare(axis([3, 2]), axis([1, 2, 3]), { surplus: true }).places).toEqual([2, 1]);
    expect(compare(axis([5]), axis([8]), { surplus: true }).remarks).toEqual(['has x 8, and the model x 5']);
    expect(compare(axis([1, 2], { units: 'm' }), axis([1, 2], { units: 'ft' })).remarks).toEqual([
      'has x in ft, and the model in m',
    ]);
  });
});

describe('the rows of a field', () => {
  test.each([
    ['units', { when: DAYS }],
    ['standard name', { when: { standard_name: 'time' } }],
    ['axis attribute', { when: { axis: 'T' } }],
  ])('run along the last axis if its %s make it time', (_, attributes) => {
    const at = ({ when, ...point }) => code({ ...point, time: when });
    return expectRows(writeField({ lat, lon, when: time }, { v: { at } }, attributes), ROWS);
  });

  test('run along an axis whose times are in another variable', async () => {
    const stamps = { on: ['record'], at: ({ record }) => 10 * record, ...DAYS };
    const path = writeField(
      { lat, record: time, lon },
      { v: { ...v, coordinates: 'stamps' }, stamps },
      { bare: ['record'] },
    );
    expect((await read(path)).grid.rowAxis).toEqual({ name: 'record', length: 3, coordinates: [0, 10, 20], ...DAYS });
  });

  test('run along the first long axis where there is no time, with a notice', async () => {
    const { rows, notices } = await read(writeNpy('batch.npy', ROWS, [1, 3, 3, 3]), { ranks: 2 });
    expect([rows, notices]).toEqual([ROWS, [expect.stringMatching(/along axis 1.*--samples 1,2/)]]);
  });

  test('run along the first axis in a matrix, and before a transpose', async () => {
    await expectRows(writeField({ lat, time }, { v }), matrixOf({ lat }, { time }, code));
    await expectRows(writeField({ lat, lon, time }, { v }), matrixOf({ lon, time }, { lat }, code), {
      transpose: true,
    });
  });

  test("have ERA5's versions merged, unless one is chosen", async () => {
    const at = (point) =>
      point.expver === 1 && point.time === 2 ? Number.NaN : code(point) + (point.time < 2 ? point.expver - 1 : 0);
    const path = writeField({ time, expver: [1, 5], lat, lon }, { v: { at } });
    const { rows, notices } = await read([path, writeField({ time: [3], lat, lon }, { v })], { ranks: 2 });
    expect([rows, notices]).toEqual([
      matrixOf({ time: upTo(4) }, { lat, lon }, code),
      [expect.stringMatching(/expver/)],
    ]);
    expect((await read(path, { where: ['expver=5'] })).rows[0][0]).toBe(ROWS[0][0] + 4);
  });
});

test.each([
  [0, [{ name: 'XLAT', axes: ['y', 'x'], values: [10, 11, 20, 21] }]],
  [1, undefined],
])('latitudes that are repeated at each time count only if they stay (drift %i)', async (drift, expected) => {
  const XLAT = { at: ({ Time, y, x }) => 10 * y + x + drift * Time, units: 'degree_north' };
  const path = writeField({ Time: time, y: [1, 2], x: [0, 1] }, { v, XLAT }, { bare: ['Time', 'y', 'x'] });
  const { auxiliary } = (await read(path)).grid;
  expect(auxiliary?.map(({ name, axes, values }) => ({ name, axes, values }))).toEqual(expected);
});

describe('stacked fields', () => {
  const first = writeField({ time: [0, 1], lat, lon }, { v }, { time: DAYS });

  test('are aligned, and have their times in the first units', async () => {
    const axes = { lon: [-120, 0, 120], time: [24], lat: lat.toReversed() };
    const other = writeField(
      axes,
      { v: { at: (point) => code({ ...point, time: 2 }) } },
      { time: { units: 'hours since 2000-01-02' } },
    );
    const { rows, grid, notices } = await read([first, other], { ranks: 3 });
    expect([rows, grid.rowAxis, notices]).toEqual([ROWS, { name: 'time', length: 3, coordinates: time, ...DAYS }, []]);
  });

  test.each([
    [{ time: [1] }, DAYS, /more than one has time 2000-01-02/],
    [{ time: [-5] }, DAYS, /not that of time/],
    [{ time: [5] }, { ...DAYS, calendar: 'noleap' }, /coordinates of time are left out.*noleap/],
  ])('bring a notice where the times do not go on, case %#', async (axes, attributes, notice) => {
    const { notices } = await read([first, writeField({ ...axes, lat, lon }, { v }, { time: attributes })]);
    expect(notices).toEqual([expect.stringMatching(notice)]);
  });

  test('of one map each go along their scalar times', async () => {
    const { rows, grid } = await read(fixture('axes/map-*.nc'), { ranks: 3 });
    expect(rows).toEqual(matrixOf({ t: [0, 1] }, { cell: upTo(6) }, ({ t, cell }) => (6 * t + cell) ** 2));
    expect(grid.rowAxis).toMatchObject({
      name: 'time',
      coordinates: [0, 1],
      units: expect.stringMatching(/^days since 2020-01-30/),
    });
    expect(grid.auxiliary.map(({ name, axes }) => `${name}(${axes})`).sort()).toEqual([
      'depth()',
      'nav_lat(j,i)',
      'nav_lon(j,i)',
    ]);
    await expectRows(fixture('axes/map-*.nc'), rows.slice(1), { where: ['time=2020-01-31'] });
    expect((await read(fixture('axes/map-0.nc'))).rows).toHaveLength(2);
  });

  test('of one map each with no time bring a notice', async () => {
    const { notices } = await read([0, 1].map(() => writeField({ lat, lon }, { v })));
    expect(notices).toEqual([expect.stringMatching(/stacked along lat.*--samples file/)]);
  });

  test('with no time keep their first axis, even of length 1, as in the first release', () => {
    const maps = ROWS.map((row, at) => writeNpy(`map-${at}.npy`, [row], [1, 3, 3]));
    return expectRows(maps, ROWS);
  });

  test('on curved grids are matched cell by cell, or refused', async () => {
    const place = ({ j, i }) => ({ lat: 10 * j + i, lon: 20 * i + j });
    const curved = (j, i) => {
      const along = (name) => ({ on: ['j', 'i'], at: (point) => place(point)[name] });
      const variables = {
        v: { at: (point) => code(place(point)), coordinates: 'lat lon' },
        lat: along('lat'),
        lon: along('lon'),
      };
      return writeField({ time: [0], j, i }, variables, { bare: ['time', 'j', 'i'] });
    };
    const { rows } = await read([curved([0, 1], [0, 1, 2]), curved([1, 0], [2, 0, 1])]);
    expect(rows[1]).toEqual(rows[0]);
    await expectRefusal(
      [curved([0, 1], [0, 1, 2]), curved([0, 2], [0, 1, 2])],
      /its column 3 has lat 20, where the first file has lat 10/,
    );
  });
});
