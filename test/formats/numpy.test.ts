import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bytesOf, localFiles } from '../../base/storage.ts';
import { memorySource } from '../../formats/binary/bytes.ts';
import { npyHeader, readNpyHeader } from '../../formats/npy-header.ts';
import {
  A,
  expectRefusal,
  expectRows,
  fixture,
  onRanks,
  pattern,
  read,
  S,
  transpose,
  write,
  writeNpy,
} from '../support/datasets.ts';

const numpy = (name) => fixture(`numpy/${name}`);

describe('.npy', () => {
  test.each(['fortran', 'big-endian', 'version-2', 'version-3', 'cube', 'cube-fortran'])('%s', (name) =>
    expectRows(numpy(`${name}.npy`), A),
  );

  test('a vector is one column', () =>
    expectRows(
      numpy('vector.npy'),
      A.map(([first]) => [first]),
    ));

  test('the axes of a cube are recorded', async () => {
    const { grid } = await read(numpy('cube.npy'));
    expect([grid.rowAxis, ...grid.columnAxes].map(({ length }) => length)).toEqual([23, 2, 3]);
    expect((await read(numpy('fortran.npy'))).grid).toBeUndefined();
  });

  test('a header is written as NumPy writes it', () => {
    expect(npyHeader('<f8', [23])).toEqual(readFileSync(numpy('vector.npy')).subarray(0, 128));
    const header = readNpyHeader(memorySource('header', npyHeader('<i2', [2 ** 40, 3])));
    expect(header).toEqual({ dtype: '<i2', shape: [2 ** 40, 3], fortranOrder: false, dataPosition: 128 });
  });

  test.each([
    [9000, 35],
    [3, 90000],
  ])('Fortran order, %i × %i, over several tiles', async (rows, cols) => {
    const matrix = pattern(rows, cols);
    const header = Buffer.from(npyHeader('<i4', [rows, cols]))
      .toString('latin1')
      .replace('False', 'True ');
    const path = write(
      'columns.npy',
      Buffer.from(header, 'latin1'),
      bytesOf(Int32Array.from(transpose(matrix).flat())),
    );
    for (const options of [{ ranks: 1, memory: 0 }, { ranks: 2 }]) {
      expect((await read(path, options)).rows.join()).toBe(matrix.join());
    }
  });

  test('values beyond bytes 2³¹ and 2³² of a 5 GiB file', async () => {
    const [rows, cols] = [5 * 2 ** 10, 2 ** 17];
    const path = write('huge.npy', npyHeader('<f8', [rows, cols]));
    const sink = localFiles.create(path);
    const marked = [2048, 4096, rows - 1]; // The last one only gives the file its length.
    for (const row of marked) sink.write(bytesOf(Float64Array.of(row)), 128 + 8 * (row * cols + cols - 1));
    sink.close();
    // Each rank's block is read only at its first row, so that the holes are not.
    const firstRows = await onRanks(path, { ranks: 5 }, ({ block }) => {
      for (const { values } of block.panels(1)) return values[cols - 1];
    });
    expect(firstRows).toEqual([0, 0, 2048, 0, 4096]);
  });

  test.each([
    ['complex.npy', /complex numbers/],
    ['objects.npy', /pickled Python objects/],
    ['records.npy', /named fields/],
  ])('%s is refused with the remedy', (name, message) => expectRefusal(numpy(name), message));

  test('a file that is cut short, empty or a single value is refused', async () => {
    await expectRefusal(writeNpy('short.npy', A, [24, 6]), /cut short: it has 1232 bytes and should have 1280/);
    await expectRefusal(writeNpy('vast.npy', A, [1e14, 1e14]), /cut short/);
    await expectRefusal(writeNpy('empty.npy', [], [0, 6]), /is empty \(0 × 6\)/);
    await expectRefusal(writeNpy('scalar.npy', [[1]], []), /a single value/);
  });

  test('bytes after the array are mentioned', async () => {
    expect((await read(writeNpy('long.npy', A, [22, 6]))).notices).toEqual([expect.stringMatching(/48 bytes after/)]);
  });
});

describe('dense .npz', () => {
  const types = ['i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'i8', 'u8', 'f2', 'f4', 'f8'];
  test.each([
    ...types.flatMap((type) => [
      [`le-${type}`, A],
      [`be-${type}`, A],
    ]),
    ['bool', A.map((row) => row.map((value) => Number(value > 50)))],
    ['longdouble', A.map((row) => row.map((value) => value / -8))],
    ['int64-extremes', [[-(2 ** 63), -1, 2 ** 53, -(2 ** 40) - 1]]],
    ['uint64-extremes', [[2 ** 64, 2 ** 63, 2 ** 32]]],
    ['float16-extremes', [[-65504, 2 ** -24, 2 ** -14, Number.POSITIVE_INFINITY, Number.NaN]]],
  ])('%s', async (dataset, rows) => {
    expect((await read(numpy('dtypes.npz'), { dataset, ranks: 2 })).rows).toEqual(rows);
  });

  test.each(['stored', 'deflated', 'deflated-fortran', 'zip64'])('%s', (name) => expectRows(numpy(`${name}.npz`), A));

  test('the only matrix is chosen, and a choice among several is asked for', async () => {
    expect((await read(numpy('stored.npz'))).notices).toEqual([expect.stringMatching(/"X" and left out "y"/)]);
    await expectRefusal(numpy('dtypes.npz'), /several arrays: le-i1 \(23 × 6\), .*--dataset/);
    await expectRefusal(numpy('stored.npz'), /has no "Z". Choose from X \(23 × 6\), y \(23\)\./, { dataset: 'Z' });
    await expectRefusal(numpy('stored.npz'), /does not hold real numbers/, { dataset: 'names' });
  });

  test('a wrong checksum is found', async () => {
    const bytes = readFileSync(numpy('deflated.npz'));
    bytes[bytes.lastIndexOf('PK\x01\x02') + 16] ^= 1;
    await expectRefusal(write('checksum.npz', bytes), /checksum/);
  });
});

describe('sparse .npz', () => {
  test.each(['csr', 'csc', 'coo', 'csr-stored', 'csr-untidy'])('%s', async (name) => {
    await expectRows(numpy(`${name}.npz`), S);
    const { block } = await read(numpy(`${name}.npz`));
    expect([block.sparse, block.entries]).toEqual([true, S.flat().filter(Boolean).length]);
  });

  test('ranks are balanced by entries', async () => {
    expect(await onRanks(numpy('csr-skewed.npz'), { ranks: 2 }, ({ block }) => block.rows)).toEqual([3, 37]);
  });

  test('an index out of range and an unusual layout are refused', async () => {
    await expectRefusal(numpy('csr-bad-index.npz'), /entry in column 6 .* only 6 columns/);
    await expectRefusal(numpy('dia.npz'), /"dia" form.*tocsr/);
  });
});
