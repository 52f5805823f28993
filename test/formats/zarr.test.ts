import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { chunkedVector, decodeRanges } from '../../formats/binary/chunked.ts';
import { elementOf } from '../../formats/binary/elements.ts';
import { loadZstd } from '../../formats/binary/zstd.ts';
import { ZarrArray } from '../../formats/zarr/array.ts';
import { readNodes } from '../../formats/zarr/metadata.ts';
import { storeOf } from '../../formats/zarr/store.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { unzipped } from '../support/arrays.ts';
import { A, expectRefusal, expectRows, fixture, pattern, read, rowsOf } from '../support/datasets.ts';

const zipped = (name) => fixture(`arrays/${name}.zarr.zip`);

describe.each([
  ['Zarr 2, zipped with its folder', () => zipped('field-2')],
  ['Zarr 3, as a folder', () => unzipped('field-3.zarr')],
])("xarray's %s", (_, store) => {
  const path = store();
  const sea = A.map((row) => row.toSpliced(1, 1));

  test('is unpacked and masked', async () => {
    await expectRows(path, sea, { dataset: 'sst' });
    expect((await read(path, { dataset: 'marked' })).rows).toEqual(sea);
  });

  test('has its axes', async () => {
    const { grid, variable } = await read(path, { dataset: 'sst' });
    expect(grid.rowAxis).toMatchObject({ name: 'time', units: expect.stringMatching(/^days since 2000-01-01/) });
    expect(grid.columnAxes).toMatchObject([
      { name: 'lat', coordinates: [-30, 60] },
      { name: 'lon', coordinates: [0, 120, 240] },
    ]);
    expect(variable).toEqual({ name: 'sst', units: 'K' });
  });

  test('is named by coordinates of text', async () => {
    const { labels, columnNames } = await read(path, { dataset: 'table', ranks: 2 });
    expect([labels, columnNames]).toEqual([A.map((_, i) => `row ${i} é`), [...'abcdef']]);
  });

  test('offers no coordinates as the matrix', () =>
    expectRefusal(path, /arrays: marked \(.*\), sst \(.*\), table \(23 × 6\)\./));
});

describe('codecs', () => {
  test.each(['lz4', 'blosclz', 'zlib', 'zstd'])('Blosc with %s and each shuffle', async (name) => {
    for (const shuffle of [0, 1, 2]) {
      expect((await read(zipped('codecs-2'), { dataset: `blosc-${name}-${shuffle}` })).rows).toEqual(pattern(101, 8));
    }
  });

  test.each([
    ...['raw', 'gzip', 'zlib', 'lz4'].map((name) => [2, name]),
    ...['turned', 'checked', 'sharded'].map((name) => [3, name]),
  ])('Zarr %i: %s', async (version, dataset) => {
    expect((await read(zipped(`codecs-${version}`), { dataset, ranks: 3 })).rows).toEqual(A);
  });

  test('what was never written has the fill value', () =>
    expectRows(
      zipped('codecs-3'),
      A.map((row, i) => (i < 4 ? row : row.map(() => 7))),
      { dataset: 'holes' },
    ));

  test('another is refused by name', () =>
    expectRefusal(zipped('codecs-2'), /"lzma", which is not/, { dataset: 'lzma' }));
});

describe('a folder', () => {
  const path = unzipped('codecs-3.zarr');

  test('may be one array', () => expectRows(join(path, 'sharded'), A));

  test('with a chunk cut short names it', async () => {
    const chunk = join(path, 'holes/c/0/0');
    writeFileSync(chunk, readFileSync(chunk).subarray(0, -1));
    await expectRefusal(path, /holes.c.0.0 is damaged/, { dataset: 'holes' });
  });

  test('may not declare far more than it holds', async () => {
    const metadata = join(path, 'checked/zarr.json');
    writeFileSync(metadata, JSON.stringify({ ...JSON.parse(readFileSync(metadata, 'utf8')), shape: [1e10, 6] }));
    await expectRefusal(path, /declares 10000000000 × 6 values/, { dataset: 'checked' });
  });
});

test('a box is read from the chunks that it touches, and no others', async () => {
  const source = localFiles.open(zipped('codecs-3'));
  const store = storeOf(source);
  const metadata = readNodes(store).get('turned').array;
  const open = vi.spyOn(store, 'open');
  const array = new ZarrArray({ store, path: 'turned', metadata, zstd: await loadZstd() });
  const ranges = [13, 1, 1].map((start, axis) => ({ start, end: [16, 2, 3][axis] }));
  expect(rowsOf(decodeRanges(array, ranges, new MemoryBudget(0)))).toEqual(A.slice(13, 16).map((row) => row.slice(4)));
  expect(open.mock.calls.flat()).toEqual(['turned/c/1/0/0', 'turned/c/1/0/1']);
  source.close();
});

test('a vector that is read in order has each chunk unpacked once', async () => {
  const all = new Int32Array(500_000).map((_, i) => i);
  const readBox = vi.fn(({ corner: [start], lengths: [count] }, use) => use(all.subarray(start, start + count)));
  const array = { shape: [all.length], element: elementOf('<i4'), grain: () => [150_000], readBox };
  const vector = await chunkedVector(array, new MemoryBudget(0)).open({ start: 0, end: all.length });
  for (const [start, end] of [
    [5, 70],
    [70, 460_000],
    [460_000, 500_000],
  ]) {
    const values = vector.read(start, end - start);
    expect([values.length, values.every((value, i) => value === start + i)]).toEqual([end - start, true]);
  }
  expect(readBox).toHaveBeenCalledTimes(4);
});
