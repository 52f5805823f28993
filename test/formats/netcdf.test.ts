import { readFileSync, truncateSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bytesOf, localFiles } from '../../base/storage.ts';
import { atOnce } from '../../base/time-slice.ts';
import { writeNetcdf } from '../../formats/fields/netcdf-writer.ts';
import { A, expectRefusal, expectRows, fixture, read, transpose, write } from '../support/datasets.ts';

const netcdf = (name) => fixture(`netcdf/${name}.nc`);
const SEA = [0, 2, 3, 4];
const sea = A.map((row) => SEA.map((j) => row[j]));

describe('NetCDF', () => {
  test.each(['cdf1', 'cdf2', 'cdf5', 'nc4'])('a field in %s, with its grid and its land left out', async (kind) => {
    await expectRows(netcdf(`field-${kind}`), sea);
    const { format, grid, mask, notices, details } = await read(netcdf(`field-${kind}`), { ranks: 2 });
    expect([format, details.dataset, details.units]).toEqual(['netcdf', 'sst', 'K']);
    expect(mask).toEqual({ width: 6, kept: Int32Array.from(SEA) });
    expect(notices).toEqual([expect.stringMatching(/2 of 6 columns/)]);
    expect(grid).toEqual({
      rowAxis: { name: 'time', length: 23, coordinates: A.map((_, i) => i), units: 'days since 2000-01-01' },
      columnAxes: [
        { name: 'lat', length: 2, coordinates: [-30, 60], units: 'degrees_north' },
        { name: 'lon', length: 3, coordinates: [0, 120, 240], units: 'degrees_east' },
      ],
    });
  });

  test.each([
    ['packed', 274],
    ['unsigned', 200],
    ['default-fill', 5],
    ['wider-missing', 5],
    ['several-missing', 5],
    ['valid-range', 5],
    ['valid-unpacked', 10],
    ['valid-min', 5],
  ])('%s gives (%i, missing)', async (dataset, value) => {
    for (const kind of ['cdf1', 'nc4']) {
      const { rows, mask } = await read(netcdf(`conventions-${kind}`), { dataset, ranks: 2 });
      expect([rows, mask]).toEqual([[[value], [Number.NaN]], undefined]);
    }
  });

  test('records are padded, unless they hold one variable', async () => {
    await expectRows(
      netcdf('field-cdf1'),
      A.map((row) => row.slice(0, 2)),
      { dataset: 'intervals' },
    );
    await expectRows(
      netcdf('lone-record'),
      A.map((row) => row.slice(0, 3)),
    );
  });

  test('a streamed file has as many records as fit', async () => {
    await expectRows(write('streamed.nc', readFileSync(netcdf('field-cdf1')).fill(0xff, 4, 8)), sea);
  });

  test('a variable that starts past 4 GiB', async () => {
    const bytes = readFileSync(netcdf('lone-record'));
    const start = bytes.indexOf(Buffer.from(Uint16Array.from(A[0].slice(0, 3)).buffer).swap16());
    const far = 2 ** 32 + 8;
    bytes.writeBigUInt64BE(BigInt(far), start - 8);
    const path = write('far.nc', bytes.subarray(0, start));
    const sink = localFiles.create(path);
    sink.write(bytesOf(bytes.subarray(start)), far);
    sink.close();
    await expectRows(
      path,
      A.map((row) => row.slice(0, 3)),
    );
  });

  test('years stack into one field', async () => {
    const [whole, stacked] = await Promise.all([read(netcdf('field-cdf1')), read(netcdf('year-*'), { ranks: 3 })]);
    expect([stacked.rows, stacked.grid, stacked.mask]).toEqual([sea, whole.grid, whole.mask]);
  });

  test('files on different grids do not stack', async () => {
    const bytes = readFileSync(netcdf('year-2'));
    bytes.writeFloatBE(45, bytes.indexOf(Buffer.from(Float32Array.of(60).buffer).swap32()));
    await expectRefusal([netcdf('year-1'), write('moved.nc', bytes)], /another grid \(2 of lat from -30 to 45\)/);
  });

  test('transposed, the land gives no rows, and the labels say which are left', async () => {
    const { rows, labels } = await read(netcdf('field-cdf2'), { transpose: true, ranks: 3 });
    expect([rows, labels]).toEqual([transpose(sea), SEA.map(String)]);
  });

  test('text coordinates are names, and time along the columns brings a notice', async () => {
    const { labels, notices } = await read(netcdf('stations'), { ranks: 2 });
    expect([labels.join(''), notices]).toEqual(['abcdef', [expect.stringMatching(/along time, add --transpose/)]]);
    const turned = await read(netcdf('stations'), { ranks: 2, transpose: true });
    expect([turned.rows, turned.columnNames, turned.notices]).toEqual([A, labels, []]);
  });

  test('files in other units are stacked with a notice', async () => {
    const celsius = readFileSync(netcdf('year-2'), 'latin1').replace('\x01K', '\x01C');
    const { notices } = await read([netcdf('year-1'), write('celsius.nc', Buffer.from(celsius, 'latin1'))], {
      ranks: 2,
    });
    expect(notices[0]).toMatch(/celsius.nc has its values in other units \(C\) than the first file \(K\)/);
  });

  test('a heap object of no length is an error, not an endless loop', async () => {
    const bytes = readFileSync(netcdf('field-nc4'));
    const first = bytes.indexOf('GCOL') + 16;
    await expectRefusal(write('heap.nc', bytes.fill(0, first, first + 16)), /is damaged: the objects in a heap/);
  });

  test('a choice is asked for, and a field with no values is refused', async () => {
    await expectRefusal(netcdf('conventions-nc4'), /several arrays: default-fill \(2\), packed \(2\)/);
    await expectRefusal(netcdf('field-cdf1'), /Every value .* is missing/, { columns: ['1', '5'] });
  });
});

test.each([
  ['CDF-2', 2 ** 28 - 1],
  ['CDF-5', 2 ** 28],
])('the writer chooses %s for two rows of %i doubles', async (version, length) => {
  const [station, letter, cell] = Object.entries({ station: 2, letter: 3, cell: length }).map(([name, length]) => ({
    name,
    length,
  }));
  const doubles = (...values) => ({ type: 'double', parts: () => [Float64Array.from(values)] });
  const path = write(`${version}.nc`);
  const variables = [
    { name: 'station', dimensions: [station, letter], type: 'char', parts: () => [Buffer.from('abcde\0')] },
    { name: 'small', dimensions: [station], attributes: { units: 'K', _FillValue: 8 }, ...doubles(7, 8) },
    // Only its first values are written, and a hole in the file stands for the rest.
    { name: 'large', dimensions: [station, cell], ...doubles(1, 2, 3) },
  ];
  atOnce(writeNetcdf(localFiles.create(path), variables, { source: 'a test' }));
  truncateSync(path, readFileSync(path).length + 8 * (2 * length - 3));
  const { rows, labels, details } = await read(path, { dataset: 'small' });
  expect([rows.flat(), labels, details]).toMatchObject([
    [7, Number.NaN],
    ['abc', 'de'],
    { version: `classic (${version})`, units: 'K' },
  ]);
  const large = await read(path, { dataset: 'large', where: ['cell=1:3'] });
  expect(large.rows).toEqual([
    [2, 3, 0],
    [0, 0, 0],
  ]);
});
