import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignRanks } from '../../formats/stack.ts';
import {
  A,
  expectRefusal,
  expectRows,
  fixture,
  read,
  S,
  table,
  transpose,
  write,
  writeNpy,
} from '../support/datasets.ts';

test('files fall to runs of ranks that never go back', () => {
  const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 2 ** 30 })), {
    minLength: 1,
  });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 64 }), (sizes, ranks) => {
    let last = 0;
    for (const { start, end } of assignRanks(sizes, ranks)) {
      expect(last <= start && start < end && end <= ranks).toBe(true);
      last = end - 1;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect(assignRanks([300, 100], 4)).toEqual([
    { start: 0, end: 3 },
    { start: 3, end: 4 },
  ]);
});

test('any files on any ranks give their rows in order, transposed or not', async () => {
  const heights = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1, maxLength: 6 });
  const options = fc.record({
    ranks: fc.integer({ min: 1, max: 7 }),
    transpose: fc.boolean(),
    memory: fc.constantFrom(0, 1e9),
  });
  const property = fc.asyncProperty(heights, options, async (heights, options) => {
    const parts = heights.map((rows, part) => table(rows, 5, (i, j) => 1000 * part + 10 * i + j));
    const { rows } = await read(
      parts.map((part, index) => writeNpy(`any-${index}.npy`, part)),
      options,
    );
    expect(rows).toEqual(options.transpose ? transpose(parts.flat()) : parts.flat());
  });
  await fc.assert(property, { seed: 2, numRuns: 40 });
});

test('formats mix, and one sparse part makes the whole sparse', async () => {
  const paths = ['numpy/csr.npz', 'numpy/fortran.npy', 'parquet/gzip.parquet'].map(fixture);
  await expectRows(paths, [...S, ...A, ...A]);
  expect((await read(paths, { ranks: 3 })).block.sparse).toBe(true);
});

test.each([1, 2, 5])('named columns are matched by name, and labels follow, on %i ranks', async (ranks) => {
  const paths = [write('first.csv', 'id,x,y\na,1,2\nb,3,4\n'), write('second.csv', 'id,y,x\nc,6,5\nd,8,7\n')];
  const { rows, columnNames, labels } = await read(paths, { ranks });
  expect([rows.flat(), columnNames, labels]).toEqual([
    [1, 2, 3, 4, 5, 6, 7, 8],
    ['x', 'y'],
    ['a', 'b', 'c', 'd'],
  ]);
});

test('a part without a header is matched by position, with a notice', async () => {
  const { rows, columnNames, notices } = await read([write('head.csv', 'x,y\n1,2\n'), write('tail.csv', '3,4\n5,6\n')]);
  expect([rows.flat(), columnNames]).toEqual([
    [1, 2, 3, 4, 5, 6],
    ['x', 'y'],
  ]);
  expect(notices.join()).toMatch(/by position in ".*tail.csv"/);
});

test('other columns are refused, unless the shared ones are chosen', async () => {
  const paths = [write('xy.csv', 'x,y\n1,2\n'), write('zx.csv', 'z,x\n3,4\n')];
  await expectRefusal(paths, /zx.csv cannot be stacked with .*xy.csv: it lacks "y" and has "z" besides/);
  await expectRows(paths, [[1], [4]], { columns: ['x'] });
  await expectRefusal([fixture('numpy/fortran.npy'), fixture('numpy/vector.npy')], /it has 1 columns, not 6/);
});

test('LIBSVM parts agree on base and width', async () => {
  const paths = [write('one.libsvm', '1 1:5 3:6\n'), write('zero.libsvm', '1 0:7 1:8\n')];
  await expectRows(paths, [
    [0, 5, 0, 6],
    [7, 8, 0, 0],
  ]);
  await expectRows(
    [paths[0], write('narrow.libsvm', '1 2:9\n')],
    [
      [0, 6],
      [9, 0],
    ],
    { exclude: ['0'] },
  );
});
