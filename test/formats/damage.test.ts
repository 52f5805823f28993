import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../base/errors.ts';
import { expectRefusal, fixture, onRanks, write } from '../support/datasets.ts';

const FILES = [
  ['numpy/cube-fortran.npy', 'npy'],
  ['numpy/zip64.npz', 'npz'],
  ['numpy/deflated.npz', 'npz'],
  ['numpy/csr-stored.npz', 'npz'],
  ['numpy/coo.npz', 'npz'],
  ['netcdf/field-cdf1.nc', 'netcdf'],
  ['netcdf/field-cdf5.nc', 'netcdf'],
  ['netcdf/field-nc4.nc', 'netcdf'],
  ['hdf5/cells.h5ad', 'hdf5'],
  ['hdf5/pandas.h5', 'hdf5'],
  ['parquet/snappy.parquet', 'parquet'],
  ['parquet/encodings.parquet', 'parquet'],
  ['parquet/pages-v2.parquet', 'parquet'],
  ['parquet/lists-v1.parquet', 'parquet'],
  ['parquet/types.parquet', 'parquet'],
];

/** Reads every row and label. */
function countRows({ block, rowLabels }) {
  let rows = 0;
  for (const panel of block.panels(100)) rows += panel.rows;
  expect([rows, rowLabels ? [...rowLabels.values()].length : rows]).toEqual([block.rows, block.rows]);
}

test.each(FILES)('%s cut short anywhere is refused', async (name, format) => {
  const bytes = readFileSync(fixture(name));
  const property = fc.asyncProperty(fc.integer({ min: 8, max: bytes.length - 1 }), (length) =>
    expectRefusal(write('short', bytes.subarray(0, length)), /cut short|damaged/, { format }),
  );
  await fc.assert(property, { seed: 4, numRuns: 10 });
});

test.each(FILES)('%s with bytes changed is read or refused, and nothing worse', async (name, format) => {
  const original = readFileSync(fixture(name));
  const place = fc.noBias(fc.nat(original.length - 1));
  const changes = fc.array(fc.tuple(place, fc.oneof(fc.nat(255), fc.constantFrom(0, 127, 255))), {
    minLength: 1,
    maxLength: 3,
  });
  const property = fc.asyncProperty(changes, async (changes) => {
    const bytes = Buffer.from(original);
    for (const [position, value] of changes) bytes[position] = value;
    await onRanks(write('changed', bytes), { format, ranks: 2 }, countRows).catch((error) => {
      if (!(error instanceof InputError)) throw error;
    });
  });
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.RUNS ?? 40) });
});
