/** One policy for the tables of every format. test/fixtures/make_tables.py draws the tables and writes them. */
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseDate } from '../../../formats/fields/calendar.ts';
import { expectRows, read, write } from '../../support/datasets.ts';
import { SEED } from '../text/support.ts';
import { annotationsOf, sample, seen } from './support.ts';

const EXPECTED = JSON.parse(readFileSync(sample('mixed.json'), 'utf8'));
const FORMATS = [['parquet'], ['feather'], ['xlsx'], ['h5.gz', 'fixed'], ['h5.gz', 'table']];

describe('a table of mixed types', () => {
  test.each([...EXPECTED.keys()])(
    '%i gives its numbers, and the same labels and notices in every format',
    async (seed) => {
      const { names, rows } = EXPECTED[seed];
      const csv = await seen(sample(`mixed-${seed}.csv`));
      expect([csv.columnNames, csv.rows]).toEqual([names, rows.map((row) => row.map((value) => value ?? Number.NaN))]);
      const all = readFileSync(sample(`mixed-${seed}.csv`), 'utf8')
        .split('\n')[0]
        .split(',');
      for (const name of all.filter((name) => name && !names.includes(name)))
        expect(csv.notices.join()).toContain(`"${name}"`);
      for (const [extension, dataset] of FORMATS) {
        expect(await seen(sample(`mixed-${seed}.${extension}`), { dataset, ranks: 3 }), extension).toEqual(csv);
      }
    },
  );

  test('is read alike under any choice of columns, on any ranks and in any memory', async () => {
    const all = ['count', 'gaps', 'nothing', 'passed', 'user_id', 'größe'];
    const choice = fc.oneof(
      fc.record({ columns: fc.shuffledSubarray(all, { minLength: 1 }) }),
      fc.record({ exclude: fc.subarray([...all, 'town', 'group', 'day']) }),
    );
    const property = fc.asyncProperty(
      choice,
      fc.constantFrom(...FORMATS),
      fc.record({ ranks: fc.integer({ min: 1, max: 4 }), memory: fc.constantFrom(0, 2 ** 30) }),
      async (chosen, [extension, dataset], split) => {
        const found = await seen(sample(`mixed-0.${extension}`), { ...chosen, ...split, dataset });
        expect(found).toEqual(await seen(sample('mixed-0.csv'), chosen));
      },
    );
    await fc.assert(property, { seed: SEED, numRuns: 15 });
  });

  test.each(FORMATS)('offers its other columns as annotations from %s', async (extension, dataset = undefined) => {
    const options = { exclude: ['count', 'passed'] };
    const { passed: _, ...csv } = await annotationsOf(sample('mixed-0.csv'), options);
    const { passed, ...found } = await annotationsOf(sample(`mixed-0.${extension}`), { ...options, dataset });
    expect(found).toEqual(csv);
    expect([new Set(passed), new Set(csv.group), csv.count.length]).toEqual([
      new Set(['true', 'false']),
      new Set('ab'),
      9,
    ]);
  });
});

describe('times as labels', () => {
  const TEXTS = {
    zone: ['2020-01-01T00:00:00+09:00', '2020-01-02T00:00:00+09:00'],
    summer: ['2021-03-28T00:30:00+01:00', '2021-03-28T03:00:00+02:00'],
    offset: ['2019-12-31T11:30:00-03:30', '2020-01-01T11:30:00-03:30'],
    utc: ['2019-12-31T15:00:00Z', '2020-01-01T15:00:00Z'],
    fine: ['1969-12-31T23:59:59.999999999', '1970-01-01T00:00:00.000100'],
    wait: ['1 days 01:01:01.500', '-1 days +23:59:59'],
    Y: ['2020', '2021'],
    Q: ['2020Q1', '2020Q2'],
    M: ['2020-02', '2020-03'],
    W: ['2020-02-24/2020-03-01', '2020-03-02/2020-03-08'],
    D: ['2020-02-28', '2020-02-29'],
  };

  test.each(['times.parquet', 'times.feather'])('keep their zone, precision and period in %s', async (name) => {
    const { labels, columnNames } = await seen(sample(name));
    expect([columnNames, { zone: labels, ...(await annotationsOf(sample(name))) }]).toEqual([['x'], TEXTS]);
  });

  test.each([...Object.keys(TEXTS), 'zone_table', 'M_table'])('and in the HDF5 frame %s', async (dataset) => {
    expect((await seen(sample('frames.h5.gz'), { dataset, ranks: 1 })).labels).toEqual(TEXTS[dataset.split('_')[0]]);
  });

  test('can be read as dates', () => {
    const { zone, summer, offset, utc, fine, Y, M, D } = TEXTS;
    expect([zone, summer, offset, utc, fine, Y, M, D].flat().map(parseDate)).not.toContain(undefined);
  });
});

test.each([
  ['coded.parquet', undefined],
  ['coded.feather', undefined],
  ['frames.h5.gz', 'levels_table'],
])('levels of an index and categories are no data in %s, unless they are asked for', async (name, dataset) => {
  const { rows, labels, notices } = await seen(sample(name), { dataset });
  expect([rows, labels]).toEqual([
    [[1.5], [2.5]],
    ['a', 'b'],
  ]);
  expect(notices.join()).toMatch(/"site" labels.*"arm".*an index.*"visit".*categories.*"dose"/);
  expect(await annotationsOf(sample(name), { dataset })).toEqual({
    dose: ['20', '10'],
    arm: ['u', ''],
    visit: ['7', '7'],
  });
  expect((await seen(sample(name), { dataset, columns: ['dose', 'visit'] })).rows.flat()).toEqual([20, 7, 10, 7]);
});

test.each(['intervals.parquet', 'intervals.feather'])(
  'nor are an index of intervals and fractions as categories in %s',
  async (name) => {
    const { columnNames, labels, notices } = await seen(sample(name));
    expect([columnNames, labels]).toEqual([
      ['depth.left', 'x'],
      ['0', '10'],
    ]);
    expect(notices.join()).toMatch(/"bin.left" labels.*an index.*"bin.right".*categories.*"dose"/);
  },
);

test.each(['types.parquet', 'types.feather'])(
  'every type of %s is read, labels the rows, or is named',
  async (name) => {
    const { rows, columnNames, labels, notices } = await seen(sample(name));
    expect(columnNames).toEqual(['point.x', 'price', 'half', 'large']);
    expect(rows).toEqual([
      [1.5, -12.34, 0.5, 2 ** 63],
      [Number.NaN, Number.NaN, 2, 1],
      [3, 0.07, -1, Number.NaN],
    ]);
    expect(labels).toEqual([0, 1, 2].map((i) => `00000000-0000-0000-0000-00000000000${i}`));
    expect(notices.join()).toMatch(
      /"note", "raw", "clock", "date".*mostly empty.*"tags", "fixed".*"pairs".*no values.*"none"/,
    );
    expect(await annotationsOf(sample(name), { columns: ['fixed'] })).toMatchObject({
      note: ['longer than twelve bytes', '', 'short'],
      price: ['-12.34', '', '0.07'],
      large: ['9223372036854775808', '1', ''],
      raw: ['0xff', '0xfe', 'ok'],
      clock: ['01:02:03', '', '23:00:00.000500'],
      date: ['1969-12-31', '1969-12-31', '1969-12-31'],
    });
    expect((await seen(sample(name), { dataset: 'fixed' })).rows.flat()).toEqual([1, 2, 5, 6, 3, Number.NaN]);
  },
);

test('a column that is empty in only some files is missing in those', async () => {
  const parts = [
    write('a.csv', 'a,e,note,b\n1.5,,,7\n4,,,1\n2,,,5\n'),
    write('b.csv', 'a,e,note,b\n1.5,9,x,7\n4,9,x,1\n2,9,x,5\n'),
  ];
  const rows = [Number.NaN, 9].flatMap((e) => [
    [1.5, e, 7],
    [4, e, 1],
    [2, e, 5],
  ]);
  for (const paths of [sample('parts'), parts]) {
    await expectRows(paths, rows);
    expect((await read(paths)).notices.join()).not.toContain('"e"');
  }
});

test('the column that labels the first file labels them all', async () => {
  const paths = [
    write('c.csv', 'town,name,x\nRome,Ada,1.5\nRome,Bo,7\n'),
    write('d.csv', 'town,name,x\nOslo,Cy,2.5\nBern,Di,1\n'),
  ];
  const { labels, notices } = await seen(paths);
  expect([labels, notices]).toEqual([['Ada', 'Bo', 'Cy', 'Di'], (await seen(paths[0])).notices]);
});
