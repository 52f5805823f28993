import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { runInMemory } from '../../comm/memory.ts';
import { memorySource } from '../../formats/binary/bytes.ts';
import { resolveInputs } from '../../formats/inputs.ts';
import { loadCodec } from '../../formats/parquet/codecs.ts';
import { openParquet } from '../../formats/parquet/footer.ts';
import { tableOf } from '../../formats/parquet/table.ts';
import { SharedIds } from '../../formats/ratings/ids.ts';
import { readRatings } from '../../formats/ratings/read.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { A, expectRefusal, expectRows, fixture, folder, read, S, table, write } from '../support/datasets.ts';

const parquet = (name) => fixture(`parquet/${name}.parquet`);
const withNulls = A.map((row) => row.map((value) => (value % 4 ? value : Number.NaN)));
const lists = table(23, 6, (i, j) => (i === 7 || (i === 2 && j === 2) ? Number.NaN : A[i][j]));

async function columnOf(file, name) {
  const opened = await openParquet(memorySource(file, readFileSync(parquet(file))));
  return tableOf(opened, new MemoryBudget(0)).columns.find((column) => column.name === name);
}

describe('numeric columns', () => {
  test.each(['snappy', 'pages-v1', 'pages-v2', 'encodings'])('%s, on any ranks', (name) =>
    expectRows(parquet(name), A),
  );

  test.each(['none', 'gzip', 'brotli', 'lz4', 'zstd', 'polars', 'duckdb'])('%s', async (name) =>
    expect((await read(parquet(name), { ranks: 2 })).rows).toEqual(A),
  );

  test('a null is missing, never 0', () => expectRows(parquet('nulls'), withNulls));

  test('a folder, with an empty part and with columns in another order', () => expectRows(fixture('parquet/parts'), A));

  test('every type is read, labels the rows, or is named in a notice', async () => {
    const { rows, columnNames, labels, notices } = await read(parquet('types'), { ranks: 2 });
    expect(columnNames).toEqual(['id', 'unsigned', 'price', 'point.x', 'point.y']);
    expect(rows).toEqual([
      [2 ** 62, 2 ** 32 - 1, -12.34, 1.5, 2],
      [-5, 1, 0.07, Number.NaN, Number.NaN],
    ]);
    expect(labels).toEqual(['2020-02-29', '1969-12-31']);
    expect(notices.join(' ')).toMatch(/"day" labels .*times.* "city", "when".*true or false.* "flag".* "tags"/);
  });

  test('a pandas index labels the rows', async () => {
    const { rows, labels, rowLabels } = await read(parquet('pandas'), { ranks: 3 });
    expect([rows, rowLabels.name, labels]).toEqual([A, 'sample', A.map((_, i) => String(1000 + i * i))]);
  });

  test('columns are chosen among all of the file', async () => {
    expect((await read(parquet('types'), { columns: ['price', '1'] })).rows).toEqual([
      [-12.34, 2 ** 32 - 1],
      [0.07, 1],
    ]);
    expect((await read(parquet('types'), { exclude: ['day', 'when'] })).labels).toEqual(['Zürich', '']);
    await expectRefusal(parquet('types'), /"city" .* does not hold numbers/, { columns: ['id', 'city'] });
  });

  test('a wrong page checksum is found', async () => {
    const bytes = readFileSync(parquet('pages-v1'));
    bytes[40] ^= 1;
    await expectRefusal(write('checksum.parquet', bytes), /checksum/);
  });
});

describe('lists and vectors', () => {
  test.each([
    ['lists-v1', lists],
    ['lists-v2', lists],
    ['fixed-lists', A],
  ])('%s', (name, rows) => expectRows(parquet(name), rows));

  test('a list is the matrix by itself, unless more is asked for', async () => {
    expect((await read(parquet('lists-v1'))).notices).toEqual([expect.stringMatching(/"id" labels/)]);
    expect((await read(fixture('spark/dense'))).notices).toEqual([
      expect.stringMatching(/"features" .* left out "label"/),
    ]);
    const both = await read(parquet('lists-v1'), { columns: ['embedding', 'id'], ranks: 2 });
    expect(both.rows).toEqual(lists.map((row, i) => [...row, i]));
    expect(both.columnNames.slice(5)).toEqual(['embedding[5]', 'id']);
    await expectRows(
      parquet('lists-v1'),
      lists.map((row) => row.slice(1, 3)),
      { dataset: 'embedding', columns: ['1-2'] },
    );
  });

  test('a list of another length is named', () =>
    expectRefusal(parquet('ragged'), /1 values in row 2 .* and 2 in others/));

  test.each([
    ['dense', false],
    ['mixed', true],
  ])('Spark ML vectors, %s', async (name, sparse) => {
    await expectRows(fixture(`spark/${name}`), S);
    await expectRows(
      fixture(`spark/${name}`),
      S.map((row, i) => [i, ...row]),
      { columns: ['label', 'features'] },
    );
    expect((await read(fixture(`spark/${name}`), { ranks: 3 })).block.sparse).toBe(sparse);
  });
});

describe('what writers leave', () => {
  const sample = (name) => fixture(`tables/${name}.parquet`);

  test("pandas' index and durations are no data after polars, which keeps only Arrow's record", async () => {
    const { columnNames, labels, notices } = await read(sample('polars-index'));
    expect([columnNames, labels, notices[1]]).toEqual([
      ['a', 'b'],
      ['10', '25', '31'],
      expect.stringContaining('"wait"'),
    ]);
  });

  test('a named index that is only recorded as a range labels the rows', async () => {
    expect((await read(sample('years'), { ranks: 2 })).labels).toEqual(['2000', '2005', '2010']);
  });

  test("DuckDB's differences of unsigned integers", () =>
    expectRows(
      sample('unsigned'),
      table(56, 1, (i) => i || 3e9),
    ));

  test('lists written as text', () =>
    expectRows(sample('text-vectors'), [
      [1.5, 2],
      [3, 4],
    ]));

  test('a total of 0 rows in the footer is passed over, and any other wrong one is damage', async () => {
    const bytes = readFileSync(parquet('none'));
    const total =
      bytes.indexOf(Uint8Array.of(0x16, 2 * A.length, 0x19), bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8)) +
      1;
    await expectRows(write('zero.parquet', bytes.fill(0, total, total + 1)), A);
    await expectRefusal(write('one.parquet', bytes.fill(2, total, total + 1)), /declares 1 rows/);
  });

  test('encryption is named', () =>
    expectRefusal(write('secret', 'PARE0\0\0\0', Buffer.alloc(48, 200), 'PARE'), /is encrypted/));

  test.each([
    ['uuid-users.parquet', [0, 1, 2].map((i) => `00000000-0000-0000-0000-00000000000${i}`)],
    ...['feather', 'h5.gz', 'xlsx'].map((extension) => [`ratings.${extension}`, ['7', '9']]),
  ])('the users of %s keep their place among ratings', async (name, expected) => {
    const inputs = await resolveInputs([fixture(`tables/${name}`)], () => folder);
    const [users] = await runInMemory(1, async (comm) => {
      const context = { comm, budget: new MemoryBudget(2 ** 30), options: {}, rated: true };
      const ids = new SharedIds();
      await ids.adopt(comm, (await readRatings({ inputs }, localFiles, context)).parts);
      return ids.userIds;
    });
    expect([...users]).toEqual(expected);
  });
});

describe('a column', () => {
  test('gives any range of rows, across pages and row groups', async () => {
    const numeric = await columnOf('nulls', 'c');
    const listed = await Promise.all(['lists-v1', 'lists-v2'].map((file) => columnOf(file, 'embedding')));
    const copies = (runs) => Array.from(runs, (run) => [...run]);
    const bound = fc.integer({ min: 0, max: 23 });
    const property = fc.property(bound, bound, (a, b) => {
      const rows = { start: Math.min(a, b), end: Math.max(a, b) };
      expect(copies(numeric.numbers(rows)).flat()).toEqual(withNulls.map((row) => row[2]).slice(rows.start, rows.end));
      for (const column of listed) {
        expect(copies(column.lists(rows))).toEqual(lists.with(7, []).slice(rows.start, rows.end));
      }
    });
    fc.assert(property, { seed: 3, numRuns: 100 });
  });

  test.each([
    ['id', ['4611686018427387905', '-5']],
    ['city', ['Zürich', null]],
    ['when', ['2020-01-01', '2020-01-01T01:30:00']],
  ])('gives %s as exact text', async (name, texts) => {
    const column = await columnOf('types', name);
    expect([...column.texts({ start: 0, end: 2 })].flat()).toEqual(texts);
    expect([...column.texts({ start: 1, end: 2 })].flat()).toEqual(texts.slice(1));
  });
});

test("the older codec of LZ4 is read in Hadoop's blocks, and as one bare block", async () => {
  const { decompress } = await loadCodec('old.parquet', 5);
  const unpacked = (hex, size) => Buffer.from(decompress(Buffer.from(hex, 'hex'), size, new Workspace())).toString();
  const [first, second] = ['20616202001063', '1064'];
  expect(unpacked(`0000000700000007${first}0000000100000002${second}`, 8)).toBe('abababcd');
  expect(unpacked(first, 7)).toBe('abababc');
  expect(() => unpacked(first, 8)).toThrow('not an LZ4 stream');
});
