import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bytesOf, localFiles } from '../../base/storage.ts';
import { runInMemory } from '../../comm/memory.ts';
import { npyHeader } from '../../formats/npy-header.ts';
import { transposed, withColumns } from '../../formats/rearrange.ts';
import { selectFrom } from '../../formats/selection/dataset.ts';
import { gather } from '../../formats/selection/gather.ts';
import { stackParts } from '../../formats/stack.ts';
import { sideBySide } from '../../matrix/join.ts';
import { blockOf } from '../../matrix/panel.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { stackBlocks } from '../../matrix/views.ts';
import {
  A,
  expectRefusal,
  expectRows,
  fixture,
  read,
  rowsOf,
  S,
  transpose,
  write,
  writeNpy,
} from '../support/datasets.ts';
import { code, DAYS, matrixOf, pointsOf, upTo, writeField } from '../support/fields.ts';

const AXES = { time: [0, 31, 60, 366], level: [850, 500], lat: [60, 30, 0], lon: [0, 90, 180, 270] };
const { time, level, lat, lon } = AXES;
const field = writeField(AXES, { v: { at: code } }, { time: DAYS });
const coordinatesOf = (axes) => Object.fromEntries(axes.map(({ name, coordinates }) => [name, coordinates]));
const blockFrom = (rows, cols) => blockOf({ rows: rows.length, cols, values: Float64Array.from(rows.flat()) });

describe('any points of an array, with any axes as its rows,', () => {
  const cases = fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 3, maxLength: 4 }).chain((shape) =>
    fc.record({
      shape: fc.constant(shape),
      kept: fc.tuple(
        ...shape.map((n) => fc.oneof(fc.constant(upTo(n)), fc.shuffledSubarray(upTo(n), { minLength: 1 }))),
      ),
      samples: fc.shuffledSubarray(upTo(shape.length), { minLength: 1, maxLength: shape.length - 1 }),
      ranks: fc.integer({ min: 1, max: 4 }),
      memory: fc.constantFrom(0, 1e9),
      fortran: fc.boolean(),
    }),
  );
  const named = (kept, axes) => Object.fromEntries(axes.map((axis) => [`a${axis}`, kept[axis]]));
  const at = ({ a0, a1, a2, a3 = 0 }) => 1000 * a0 + 100 * a1 + 10 * a2 + a3;
  const others = (shape, samples) => upTo(shape.length).filter((axis) => !samples.includes(axis));

  test('come from a file in either order', async () => {
    const property = fc.asyncProperty(cases, async ({ shape, kept, samples, fortran, ...options }) => {
      const order = fortran ? upTo(shape.length).reverse() : upTo(shape.length);
      const header = Buffer.from(npyHeader('<f8', shape)).toString('latin1');
      const path = write(
        'any.npy',
        Buffer.from(fortran ? header.replace('False', 'True ') : header, 'latin1'),
        bytesOf(Float64Array.from(pointsOf(named(shape.map(upTo), order)), at)),
      );
      const where = kept.map((indices, axis) => `${axis}=${indices}`);
      const { rows } = await read(path, { ...options, where, samples: samples.map(String) });
      const sorted = kept.map((indices) => indices.toSorted());
      expect(rows).toEqual(matrixOf(named(sorted, samples), named(sorted, others(shape, samples)), at));
    });
    await fc.assert(property, { seed: 3, numRuns: 80 });
  });

  test('come from chunks, of which no others are asked for', () => {
    const property = fc.property(cases, ({ shape, kept, samples, memory }) => {
      const box = (ranges) => {
        const runs = ranges.map(({ start, end }) => upTo(end).slice(start));
        for (const [axis, run] of runs.entries()) expect(kept[axis]).toEqual(expect.arrayContaining(run));
        const rows = matrixOf(named(runs, [0]), named(runs, others(shape, [0])), at);
        return blockFrom(rows, rows[0].length);
      };
      const array = { shape, box, rows: (run) => box([run, ...shape.slice(1).map((end) => ({ start: 0, end }))]) };
      const block = gather(array, kept, samples, new MemoryBudget(memory));
      expect(rowsOf(block)).toEqual(matrixOf(named(kept, samples), named(kept, others(shape, samples)), at));
      block.close();
    });
    fc.assert(property, { seed: 4, numRuns: 200 });
  });

  test('come in several tiles from a large one', async () => {
    const shape = [5, 600, 500];
    const path = write('large.npy', npyHeader('<i4', shape), bytesOf(new Int32Array(1.5e6).map((_, i) => i)));
    const { rows } = await read(path, { samples: ['2'], where: ['1=0,599', '0=0,1,3,4'] });
    expect(rows).toEqual(
      matrixOf({ k: upTo(500) }, { i: [0, 1, 3, 4], j: [0, 599] }, ({ i, j, k }) => 3e5 * i + 500 * j + k),
    );
  });
});

describe('--where on coordinates', () => {
  test.each([
    [['level=500', 'lat=20:80'], { level: [500], lat: [60, 30] }],
    [['latitude=80:20'], { lat: [60, 30] }],
    [['lat=:30', 'lat=30:'], { lat: [30] }],
    [['lat=0,50:70'], { lat: [60, 0] }],
    [['lon=260:100'], { lon: [-90, 0, 90] }],
    [['lon=-100:100'], { lon: [-90, 0, 90] }],
    [['lon=-180:180'], {}],
    [['lon=-90'], { lon: [270] }],
    [['time=2000'], { time: [0, 31, 60] }],
    [['time=2000-02:2001'], { time: [31, 60, 366] }],
    [['time=:2000-02-29'], { time: [0, 31] }],
    [['time=2000-01-01T00:01:2000-03-01T00:00'], { time: [31, 60] }],
  ])('%j', async (where, kept) => {
    const { time: times, ...columns } = { ...AXES, ...kept };
    const { rows, grid } = await read(field, { where, ranks: 3 });
    expect(rows).toEqual(matrixOf({ time: times }, columns, code));
    expect(coordinatesOf([grid.rowAxis, ...grid.columnAxes])).toEqual({ ...AXES, ...kept });
  });

  test("has dates in the file's calendar, and numbers as float32 holds them", async () => {
    const axes = { time: [59, 60, 359, 360], lat: [0.1, 0.2, 0.3].map(Math.fround), lon };
    const path = writeField(axes, { v: { at: code } }, { time: { ...DAYS, calendar: '360_day' } });
    const { grid } = await read(path, { where: ['time=2000-02-30,2000-12-01:2000-12-31', 'lat=0.1:0.2'] });
    expect([grid.rowAxis.coordinates, grid.columnAxes[0].length]).toEqual([[59, 359], 2]);
  });

  test("knows an image's bands by their wavelengths", async () => {
    const path = writeField({ lat, lon, band: [450, 550, 650] }, { v: { at: ({ band }) => band } });
    expect((await read(path, { where: ['wavelength=500:'], samples: ['lat', 'lon'] })).rows[11]).toEqual([550, 650]);
  });

  test('passes over files that have none of the times', async () => {
    const years = [0, 1, 2].map((year) =>
      writeField({ time: [366 * year + 9, 366 * year + 99], lat, lon }, { v: { at: code } }, { time: DAYS }),
    );
    await expectRows(years, matrixOf({ time: [465, 741] }, { lat, lon }, code), { where: ['time=2001-03:2002-02'] });
    await expectRefusal(years, /selects nothing .* where time has 2000-01-10, /, { where: ['time=1999'] });
  });

  test('reads little besides the selection', async () => {
    const path = writeField({ level: upTo(8), time: upTo(20), lat: upTo(20), lon: upTo(20) }, { v: { at: code } });
    let bytes = 0;
    const open = (name) => {
      const source = localFiles.open(name);
      const counted = (target, at) => {
        bytes += target.length;
        source.read(target, at);
      };
      return { ...source, descriptor: undefined, read: counted };
    };
    const { rows } = await read(path, { where: ['level=3', 'time=5:9'], storage: { open } });
    expect(rows).toEqual(matrixOf({ time: [5, 6, 7, 8, 9] }, { level: [3], lat: upTo(20), lon: upTo(20) }, code));
    // Of 512,000, and most of these are for telling the format.
    expect(bytes).toBeLessThan(150_000);
  });

  test('masks the cells of a curved grid that lie outside, or leaves out their rows', async () => {
    const where = ['lat=20:50', 'lon=-6:6'];
    const cells = matrixOf({ t: upTo(4) }, { cell: [1, 3, 4] }, ({ t, cell }) => (6 * t + cell) ** 2);
    const { rows, mask } = await read(fixture('axes/curved.nc'), { where, ranks: 2 });
    expect([rows, mask]).toEqual([cells, { width: 4, kept: Int32Array.of(1, 2, 3) }]);
    await expectRows(fixture('axes/curved.nc'), transpose(cells), { where, samples: ['j', 'i'] });
  });

  test.each([
    [['level=500,700'], /finds nothing for "700" .* where level has 850, 500/],
    [['lat=70:80'], /selects nothing/],
    [['lat=0', 'lat=30'], /No column .* meets every condition/],
    [['time=2000', 'time=2001'], /No row .* meets every condition/],
    [['depth=5'], /no axis, .* "depth". Choose from "time", "level", "lat", "lon"/],
    [['time=june'], /time has dates/],
    [['lat>=20'], /not a condition/],
  ])('refuses %j', (where, message) => expectRefusal(field, message, { where }));
});

describe('--where on labels', () => {
  const spectra = write('spectra.csv', 'day,400,450.5,500.0\n2000-12-31,1,2,3\n2001-01-01,4,5,6\n2001-02-01,7,8,9\n');

  test('takes dates and numeric headings', async () => {
    const found = await read(spectra, { header: true, where: ['day=2001', 'columns=420:500'], ranks: 2 });
    expect([found.rows.flat(), found.labels, found.columnNames]).toEqual([
      [5, 6, 8, 9],
      ['2001-01-01', '2001-02-01'],
      ['450.5', '500.0'],
    ]);
    await expectRefusal(spectra, /"400" is a column of the matrix/, { header: true, where: ['400=1:5'] });
  });

  test('takes the names along an axis', async () => {
    const path = fixture('axes/soundings.nc');
    const { rows, grid } = await read(path, { where: ['station=Lima', 'level=500'], ranks: 2 });
    expect([rows.flat(), grid.columnAxes[0].names]).toEqual([[25, 121, 289, 529], ['Lima']]);
    expect((await read(path, { samples: ['station'], ranks: 2 })).labels).toEqual(['Oslo', 'Lima']);
    expect((await read(path)).labels).toBeUndefined();
  });

  test('keeps the rows of a sparse matrix with their labels', async () => {
    const { rows, labels } = await read(fixture('hdf5/cells.h5ad'), { where: ['0=3,20:', 'columns=b,e'], ranks: 3 });
    expect(rows).toEqual([3, 20, 21, 22].map((i) => [S[i][1], S[i][4]]));
    expect(labels).toEqual([3, 20, 21, 22].map((i) => `row ${i} é`));
  });

  test('takes annotations, which follow their rows and columns everywhere', async () => {
    const texts = (name, values) => ({ name, values: () => values });
    const seen = await runInMemory(2, async (comm) => {
      const own = A.slice(3 * comm.rank, 3 * comm.rank + 3);
      const annotations = {
        rows: [texts('type', comm.rank ? ['T', 'NK', 'B'] : ['B', 'NK', 'NK']), texts('n', ['1', '2', '3'])],
        columns: [texts('variable', ['True', 'False', 'True', 'True', 'False', 'True']), texts('n', [...'uvwxyz'])],
      };
      const whole = { block: blockFrom(own, 6), format: 'memory', annotations, notices: [], details: {} };
      const budget = new MemoryBudget(1e9);
      const select = (...where) => selectFrom('cells', whole, { comm, budget, options: { where } });
      await expect(select('n=1')).rejects.toThrow(/Write rows.n or columns.n/);
      const chosen = withColumns(await select('type=B,T', 'variable=true', 'rows.n=1:3'), [3, 0], budget);
      const context = { comm, budget, options: {} };
      const stacked = await stackParts([{ name: 'cells', dataset: chosen, leads: comm.rank === 0 }], context);
      const turned = await transposed(stacked, context);
      const { rows, columns } = turned.annotations;
      return [rowsOf(turned.block), [...rows[1].values()], [...columns[0].values()].join()];
    });
    const column = (j) => [[0, 3, 5].map((i) => A[i][j])];
    expect(seen).toEqual([
      [column(5), ['z'], 'B,T,B'],
      [column(0), ['u'], 'B,T,B'],
    ]);
  });
});

describe('--samples', () => {
  test('makes the rows of several axes, and records them', async () => {
    const { rows, grid } = await read(field, { samples: ['lon', 'lat'], where: ['level=500'], ranks: 3 });
    expect(rows).toEqual(matrixOf({ lon, lat }, { time, level: [500] }, code));
    expect([coordinatesOf(grid.sampleAxes), grid.rowAxis.length]).toEqual([{ lon, lat }, 12]);
  });

  test('turns a matrix, and makes a row of each file', async () => {
    await expectRows(fixture('numpy/csr.npz'), transpose(S), { samples: ['1'] });
    await expectRows(fixture('numpy/deflated.npz'), [A.flat()], { samples: ['file'] });
    await expectRows([writeNpy('a.npy', A), writeNpy('s.npy', S)], [A.flat(), S.flat()], { samples: ['file'] });
  });

  test.each([
    [['depth'], /no axis "depth". It is time 4 × level 2 × lat 3 × lon 4/],
    [['lat', '2'], /names an axis twice/],
    [[...'0123'], /leaves no axis/],
  ])('refuses %j', (samples, message) => expectRefusal(field, message, { samples }));
});

describe('several datasets', () => {
  const negated = (point) => -1 - code(point);
  const path = writeField(
    AXES,
    {
      u: { at: code, units: 'm/s' },
      v: { at: negated, on: ['lon', 'lat', 'level', 'time'], units: 'm s**-1' },
      p: { at: code, on: ['time', 'lat', 'lon'], units: 'Pa' },
      height: { at: code, on: ['lat', 'lon'] },
      'a,b': { at: code, on: ['time', 'lat'] },
    },
    { time: DAYS },
  );
  const beside = (left, right) => left.map((row, i) => [...row, ...right[i]]);

  test('on one grid stand along a new axis, whatever their own orders', async () => {
    const { rows, grid, notices } = await read(path, { dataset: 'u,v', ranks: 3 });
    expect(rows).toEqual(beside(...[code, negated].map((at) => matrixOf({ time }, { level, lat, lon }, at))));
    expect([grid.columnAxes[0], notices]).toEqual([{ name: 'variable', length: 2, names: ['u', 'v'] }, []]);
  });

  test('on different grids keep their latitudes, and take the conditions that they can', async () => {
    const { rows, grid, notices } = await read(path, { dataset: 'u,p', where: ['level=500,850', 'lon=90'] });
    expect(rows).toEqual(
      beside(...[{ level, lat }, { lat }].map((axes) => matrixOf({ time }, { ...axes, lon: [90] }, code))),
    );
    expect(grid.auxiliary[0]).toMatchObject({ name: 'lat', values: [...lat, ...lat, ...lat] });
    expect(notices).toEqual([expect.stringMatching(/different units \(m\/s, Pa\)/)]);
  });

  test('must exist and share their rows, and a name may have a comma', async () => {
    await expectRefusal(path, /has no "w"/, { dataset: 'u,w' });
    await expectRefusal(path, /u \(time 4\) and height \(lat 3\) do not have the same rows/, { dataset: 'u,height' });
    await expectRefusal(path, /"depth"/, { dataset: 'u,p', where: ['depth=1'] });
    await expectRows(path, matrixOf({ time }, { lat }, code), { dataset: 'a,b' });
  });

  test.each([true, false])('may be divided differently among the ranks (sparse: %s)', async (sparse) => {
    const parts = await runInMemory(3, async (comm) => {
      const share = (rows, cuts) => blockFrom(rows.slice(cuts[comm.rank], cuts[comm.rank + 1]), 6);
      const blocks = [share(A, [0, 2, 20, 23]), stackBlocks([share(S, [0, 21, 21, 23])], 6, sparse)];
      return rowsOf(await sideBySide(blocks, comm, new MemoryBudget(1e9)));
    });
    expect(parts.flat()).toEqual(beside(A, S));
  });
});
