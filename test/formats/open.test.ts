import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { selectColumns } from '../../formats/columns.ts';
import { A, expectRefusal, expectRows, fixture, read, S, transpose, write } from '../support/datasets.ts';

const FILES = [
  ['numpy/fortran.npy', A],
  ['numpy/deflated.npz', A],
  ['numpy/csr.npz', S],
  ['hdf5/cells.h5ad', S],
  ['parquet/snappy.parquet', A],
];

describe('selectColumns', () => {
  const names = ['id', '2', 'a-b', 'x', 'y', 'x'];
  test.each([
    [{ columns: ['y', 'id', 'y'] }, [4, 0]],
    [{ columns: ['2', '3', 'a-b'] }, [1, 3, 2]],
    [{ columns: ['3-', 'id-2'] }, [3, 4, 5, 0, 1]],
    [{ columns: ['0-4'], exclude: ['x'] }, [0, 1, 2, 4]],
    [{ exclude: ['x'] }, [0, 1, 2, 4]],
  ])('%j', (options, positions) => expect(selectColumns(names, 6, options)).toEqual(positions));

  test('says what is allowed', () => {
    expect(() => selectColumns(names, 6, { exclude: ['z'] })).toThrow(
      /--exclude: there is no column "z". The columns are "id", /,
    );
    expect(() => selectColumns(undefined, 6, { columns: ['4-6'] })).toThrow(/from 0 to 5/);
    expect(() => selectColumns(names, 6, { exclude: ['0-'] })).toThrow(/leaves no columns/);
  });
});

describe.each(FILES)('%s', (name, rows) => {
  test('is known by its content', async () => {
    expect((await read(write('disguised.csv', readFileSync(fixture(name))))).rows).toEqual(rows);
  });

  test('has its columns chosen, and is then transposed', async () => {
    const chosen = rows.map((row) => [row[4], row[0], row[2]]);
    const options = { columns: ['4', '0-2'], exclude: ['1'] };
    expect((await read(fixture(name), { ...options, ranks: 2 })).rows).toEqual(chosen);
    await expectRows(fixture(name), transpose(chosen), { ...options, transpose: true });
  });

  test('is closed once, whether it is read or refused', async () => {
    let open = 0;
    const storage = {
      open(path) {
        const source = localFiles.open(path);
        open++;
        return { ...source, close: () => source.close(open--) };
      },
    };
    await read(fixture(name), { storage, ranks: 2, transpose: true });
    await read([fixture(name), fixture(name)], { storage, ranks: 3 });
    await expectRefusal(fixture(name), /no column "z"/, { storage, columns: ['z'] });
    expect(open).toBe(0);
  });
});

test('names and labels swap on transposition', async () => {
  const path = write('genes.csv', 'gene,s1,s2,s3\nactin,1,2,3\nmyosin,4,5,6\n');
  const { rows, columnNames, labels } = await read(path, { transpose: true, ranks: 2 });
  expect([rows, columnNames, labels]).toEqual([
    [
      [1, 4],
      [2, 5],
      [3, 6],
    ],
    ['actin', 'myosin'],
    ['s1', 's2', 's3'],
  ]);
});

test('--format overrides, in any letter case', async () => {
  await expectRefusal(fixture('numpy/cube.npy'), /is not Parquet/, { format: 'PARQUET' });
  await expectRefusal(fixture('numpy/cube.npy'), /--format xml is not known. Choose from csv, npy/, { format: 'xml' });
  expect((await read(fixture('netcdf/field-nc4.nc'), { format: 'netcdf' })).format).toBe('netcdf');
});

test('an extension decides for a file that shows nothing', () =>
  expectRefusal(write('zeros.NPY', new Uint8Array(99)), /not a .npy file/));

test('--dataset is not ignored in silence', () =>
  expectRefusal(fixture('numpy/cube.npy'), /does not apply/, { dataset: 'x' }));

test.each([
  ['\x28\xb5\x2f\xfd\0\0', /Zstandard.*zstd -dc/],
  ['\x80\x04\x95\0\0', /pickle.*numpy.save/],
  ['\xd0\xcf\x11\xe0\0', /Excel.*CSV/],
  ['version https://git-lfs.github.com/spec/v1\n', /git lfs pull/],
])('%j gets a remedy', (start, message) => expectRefusal(write('foreign.csv', Buffer.from(start, 'latin1')), message));

test.each([
  ['xl/a.xlsx', /workbook.*CSV/],
  ['table.csv', /ZIP archive of "table.csv".*Unpack/],
])('an archive of %s gets a remedy', (member, message) => {
  const archive = readFileSync(fixture('numpy/deflated.npz'), 'latin1').replaceAll('arr_0.npy', member);
  return expectRefusal(write('archive', Buffer.from(archive, 'latin1')), message);
});
