import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openMatrix, pca, svd, transform } from '../../index.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';
import { A, fixture, read, S, write, writeNpy } from '../support/datasets.ts';
import { code, DAYS, matrixOf, upTo, writeField } from '../support/fields.ts';
import { csrOf, distance, HERE, inRanks, libsvmText } from '../support/jobs.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const AXES = { time: [0, 31, 60, 91, 366, 397], level: [850, 500], lat: [0, 30, 60], lon: [0, 90, 180, 270] };
const { time, lat, lon } = AXES;
const v = { at: (point) => Math.sin(code(point)), units: 'K' };
const field = writeField(AXES, { v }, { time: DAYS });
const fit = (input, options) => pca(input, { k: 2, ...HERE, ...options });
const rootCos = (degrees) => Math.cos((degrees * Math.PI) / 180) ** 0.5;

async function expectStoredScores(model, input, options) {
  expect(distance(await model.transform(input, { ...HERE, ...options }), model.scores)).toBeLessThan(1e-9);
}

describe('transform gives the stored scores, with the columns shuffled and others added,', () => {
  const names = [...'abcdef'];
  const csv = (file, rows, columns) =>
    write(file, [names, ...rows].map((row) => columns.map((j) => row[j])).join('\n'));
  const entries = S.flatMap((row, i) => row.flatMap((value, j) => (value ? `${i + 1} ${j + 1} ${value}\n` : [])));
  const inputs = [
    [A, csv('whole.csv', A, upTo(6))],
    [A, fixture('parquet/snappy.parquet')],
    [S, fixture('hdf5/cells.h5ad')],
    [A, fixture('netcdf/stations.nc'), { transpose: true }],
    [A, fixture('numpy/fortran.npy')],
    [A, fixture('numpy/deflated.npz')],
    [S, fixture('numpy/csc.npz')],
    [S, write('whole.mtx', `%%MatrixMarket matrix coordinate real general\n23 6 ${entries.length}\n`, ...entries)],
    [S, write('whole.txt', `23\n6\n${entries.length}\n`, ...entries)],
    [S, write('whole.libsvm', libsvmText(S))],
    [S, csrOf(S)],
  ];

  it.each(inputs.map(([rows, input, options]) => [String(input).replace(/.*\//, ''), rows, input, options]))(
    'from %s',
    async (_, rows, input, options) => {
      const named = typeof input === 'string' && (await read(input, options)).columnNames;
      const property = fc.asyncProperty(
        fc.shuffledSubarray(upTo(6), { minLength: 3, maxLength: 5 }),
        async (columns) => {
          const model = await (named ? fit(csv('part.csv', rows, columns)) : fit(input, { columns }));
          await expectStoredScores(model, input, options);
        },
      );
      await fc.assert(property, { seed: 5, numRuns: 3 });
    },
  );

  it('from a field with its axes in any order', async () => {
    const model = await fit(field, { weights: 'coslat' });
    const whole = (values) => fc.shuffledSubarray(values, { minLength: values.length });
    const wider = { level: whole([850, 700, 500]), lat: whole([-30, ...lat]), lon: whole([-180, -90, 0, 45, 90]) };
    const property = fc.asyncProperty(whole(Object.keys(AXES)), fc.record(wider), async (order, axes) => {
      const stored = Object.fromEntries(order.map((name) => [name, axes[name] ?? time]));
      await expectStoredScores(model, writeField(stored, { v }, { time: DAYS }));
    });
    await fc.assert(property, { seed: 6, numRuns: 10 });
  });
});

describe('a model of a selection', () => {
  it('repeats the conditions on columns, and not those on rows', async () => {
    const out = path('region');
    const where = ['level=500', 'lon=270:90', 'time=2000'];
    const model = await inRanks(3, pca, field, { k: 2, where, out });
    expect([model.format, model.shape, model.columnConditions]).toEqual([2, [4, 9], where.slice(0, 2)]);
    const { scores } = await transform(out, field, HERE);
    expect([scores.rows, distance(scores.subMatrix(0, 3, 0, 1), model.scores) < 1e-9]).toEqual([6, true]);
    await expectStoredScores(model, field, { where: 'time=2000' });
    await expectStoredScores(
      model,
      writeField({ time: time.slice(0, 4), lat, lon }, { v: { at: (point) => v.at({ ...point, level: 500 }) } }),
    );
  });

  it('reads a cube as it did, and takes its pixels as a matrix too', async () => {
    const pixels = matrixOf({ lat, lon }, { time }, v.at);
    const cube = writeNpy('cube.npy', pixels, [3, 4, 6]);
    const model = await fit(cube, { samples: [0, 1], where: '2=1:4' });
    expect([model.format, model.shape]).toEqual([2, [12, 4]]);
    await expectStoredScores(model, cube);
    await expectStoredScores(
      model,
      pixels.map((row) => row.slice(1, 5)),
    );
  });

  it('of several datasets reads them again, and weighs each by latitude', async () => {
    const winds = writeField({ time, lat, lon }, { u: v, v: { at: (point) => Math.cos(code(point)) } });
    const model = await fit(winds, { dataset: ['u', 'v'], weights: 'coslat' });
    expect([model.format, model.weights.length, model.weights[16]]).toEqual([2, 24, rootCos(30)]);
    await expectStoredScores(model, winds);
    const map = writeNpy(
      'map.npy',
      matrixOf({ lat }, { lon }, (point) => rootCos(point.lat)),
    );
    expect((await fit(winds, { dataset: 'u,v', weights: map })).weights).toEqual(model.weights);
  });

  it('reads its own variable from a NetCDF-4 file of several', async () => {
    const file = fixture('axes/curved.nc');
    await expectStoredScores(await fit(file, { k: 1, dataset: 'nav_lat' }), file);
  });

  it('has the first format only if its rows are the first axis, and then reads those', async () => {
    const timeLast = writeField({ lat, lon, time }, { v }, { time: DAYS });
    expect([(await fit(field)).format, (await fit(timeLast)).format]).toEqual([1, 2]);
    await expectStoredScores(await fit(matrixOf({ lat }, { lon, time }, v.at)), timeLast);
  });

  it('takes one map as one row, and says where the units differ', async () => {
    const model = await fit(writeField({ time, lat, lon }, { v }));
    const { scores, notices } = await transform(model, writeField({ lon, lat }, { v: { ...v, units: 'degC' } }), HERE);
    expect(distance(scores, [model.scores.getRow(0)])).toBeLessThan(1e-9);
    expect(notices).toEqual([expect.stringMatching(/other units \(degC\) than the model \(K\)/)]);
  });

  it('finds the months of rows that run along several axes', async () => {
    const { singularValues } = await svd(field, { k: 1, samples: 'level,time', prepare: 'anomalies', ...HERE });
    const rows = matrixOf({ level: AXES.level, time }, { lat, lon }, v.at);
    const month = (i) => (i % 6) % 4;
    const anomalies = rows.map((row, i) => {
      const alike = rows.filter((_, other) => month(other) === month(i));
      return row.map((value, j) => value - alike.reduce((sum, each) => sum + each[j], 0) / alike.length);
    });
    expect(singularValues[0]).toBeCloseTo((await svd(anomalies, { k: 1 })).singularValues[0], 9);
  });
});

describe('--weights', () => {
  const expected = matrixOf({}, { level: [500], lat: [30, 60], lon }, (point) => rootCos(point.lat))[0];
  const w = { at: (point) => rootCos(point.lat) };

  it.each([
    ['a map with its latitudes reversed', writeField({ lat: lat.toReversed(), lon }, { w })],
    ['a map with its axes swapped', writeField({ lon, lat }, { w })],
    ['a line of latitudes', writeField({ lat }, { w })],
    ['coslat', 'coslat'],
  ])('are aligned with a region from %s', async (_, weights) => {
    expect([...(await fit(field, { where: ['level=500', 'lat=30:'], weights })).weights]).toEqual(expected);
  });

  it('on other latitudes are refused', () =>
    refusal(fit(field, { weights: writeField({ lat: [0, 30, 70], lon }, { w }) }), /3 of lat from 0 to 70/));

  it('take the latitudes of a curved grid, even beside an axis that is only called lat', async () => {
    expect([...(await fit(fixture('axes/curved.nc'), { weights: 'coslat' })).weights]).toEqual(
      [10, 20, 30, 40, 50, 60].map(rootCos),
    );
    const phi = {
      on: ['lat', 'lon'],
      at: (point) => (point.lat * Math.PI) / 6,
      standard_name: 'latitude',
      units: 'radians',
    };
    const { weights } = await fit(writeField({ time, lat: upTo(3), lon }, { v, phi }), { weights: 'coslat' });
    expect(weights[11]).toBeCloseTo(rootCos(60), 14);
  });
});

it('selects from a matrix in memory', async () => {
  const matrix = await openMatrix(A, { where: ['0=2:9', '1=1,4'], samples: [1] });
  expect((await matrix.pickRows([1])).to1DArray()).toEqual(A.slice(2, 10).map((row) => row[4]));
  await matrix.close();
});

it('shows the selection in info', async () => {
  const { stdout } = await rankwise([
    'info',
    field,
    '--where',
    'time=2000',
    '--where',
    'lon=-90:0',
    '--samples',
    'lat,lon',
  ]);
  expect(stdout).toMatch(
    /\(lat 3 × lon 2\) × time 4 × level 2\n.*lat +0 to 60\n.*lon +-90 to 0\n.*time +2000-01-01 to 2000-04-01/,
  );
});
