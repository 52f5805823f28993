import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { InputError } from '../../base/errors.ts';
import { throwWithMemoryRemedy } from '../../base/out-of-memory.ts';
import { library, loadLibrary } from '../../formats/hdf5/library.ts';
import { unzipped } from '../support/arrays.ts';
import { expectRefusal, fixture, folder, onRanks, read, write } from '../support/datasets.ts';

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
  ['arrays/compressed.mat', 'mat'],
  ['arrays/sparse.mat', 'mat'],
  ['parquet/snappy.parquet', 'parquet'],
  ['parquet/encodings.parquet', 'parquet'],
  ['parquet/pages-v2.parquet', 'parquet'],
  ['parquet/lists-v1.parquet', 'parquet'],
  ['parquet/types.parquet', 'parquet'],
];

/** A second rank mostly repeats the work of the first, so few runs have one. */
const RANKS = fc.noBias(fc.constantFrom(1, 1, 1, 2));

/** Reads every row and label. */
function countRows({ block, rowLabels, annotations }) {
  for (const { values } of annotations?.rows ?? []) expect([...values()]).toHaveLength(block.rows);
  let rows = 0;
  for (const panel of block.panels(100)) rows += panel.rows;
  expect([rows, rowLabels ? [...rowLabels.values()].length : rows]).toEqual([block.rows, block.rows]);
}

function readOrRefuse(path, options) {
  return onRanks(path, { ranks: 2, ...options }, countRows).catch((error) => {
    if (!(error instanceof InputError)) throw error;
  });
}

test.each(FILES)('%s cut short anywhere is refused', async (name, format) => {
  const bytes = readFileSync(fixture(name));
  const property = fc.asyncProperty(fc.integer({ min: 8, max: bytes.length - 1 }), RANKS, (length, ranks) =>
    expectRefusal(write('short', bytes.subarray(0, length)), /cut short|damaged/, { format, ranks }),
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
  const property = fc.asyncProperty(changes, RANKS, async (changes, ranks) => {
    const bytes = Buffer.from(original);
    for (const [position, value] of changes) bytes[position] = value;
    await readOrRefuse(write('changed', bytes), { format, ranks });
  });
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.RUNS ?? 40) });
});

/** The input, the files to damage, and the array to read. */
const SETS = [
  ['cohort.bed', /^cohort/],
  ['bsq.hdr', /^bsq/],
  ['model.safetensors', /^model/, 'weight'],
  ['plain.mat', /^plain/, 'S'],
  ['plain.mat', /^plain/, 'cube'],
  ['types-old.h5', /^types-old/, 'committed'],
  ['cells.h5ad', /^cells.h5ad/],
  ['cells-0.6.h5ad', /^cells-0.6/],
  ['cells-2.zarr', /^cells-2.zarr.(X|obs)/],
  ['cells-3.zarr', /^cells-3.zarr.(X|obs)/],
  ['codecs-2.zarr', /blosc-blosclz-2/, 'blosc-blosclz-2'],
  ['codecs-3.zarr', /sharded/, 'sharded'],
  ['field-3.zarr', /^field-3.zarr.(sst|time)/, 'sst'],
];
cpSync(fixture('arrays'), folder, { recursive: true, filter: (path) => !path.endsWith('.zip') });

test.each(SETS)('%s with one of its files changed or cut short is read or refused', async (name, files, dataset) => {
  const path = name.endsWith('.zarr') ? unzipped(name) : join(folder, name);
  const parts = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((part) => files.test(part));
  const part = fc.constantFrom(...parts.map((each) => join(folder, each)).filter((each) => statSync(each).isFile()));
  const value = fc.oneof(fc.nat(255), fc.constantFrom(0, 45, 57, 255, undefined));
  const property = fc.asyncProperty(
    fc.noBias(part),
    fc.noBias(fc.nat()),
    value,
    RANKS,
    async (file, place, byte, ranks) => {
      const original = readFileSync(file);
      const at = place % original.length;
      writeFileSync(file, byte === undefined ? original.subarray(0, at) : original.with(at, byte));
      await readOrRefuse(path, { dataset, ranks }).finally(() => writeFileSync(file, original));
    },
  );
  await fc.assert(property, { seed: 6, numRuns: Number(process.env.RUNS ?? 8) });
});

test('a sparse matrix whose index of chunks is damaged is read or refused', async () => {
  const original = readFileSync(fixture('hdf5/sparse-chunks.h5'));
  // The root of a tree of two levels, and its first child.
  const root = original.indexOf('TREE\x01\x01');
  const child = original.readUInt32LE(root + 48);
  expect(original.toString('latin1', child, child + 6)).toBe('TREE\x01\0');
  // In each node: its level, its count, and the first entry's size, offset and address.
  for (const at of [root, child].flatMap((node) => [5, 6, 7, 24, 32, 48, 51].map((field) => node + field))) {
    await readOrRefuse(write('tree.h5', original.with(at, original[at] ^ 0x41)), {
      dataset: 'chunked',
      memory: 0,
      ranks: 1,
    });
  }
});

describe('a lack of memory is not taken for damage', () => {
  const failing = () => {
    throw new RangeError('Array buffer allocation failed');
  };
  const expectShortage = (path, dataset) =>
    expect(read(fixture(path), { dataset }).catch(throwWithMemoryRemedy)).rejects.toThrow(/not enough memory/);
  afterEach(() => vi.restoreAllMocks());

  test.each([
    ['numpy/deflated.npz', undefined],
    ['arrays/compressed.mat', undefined],
    ['arrays/codecs-2.zarr.zip', 'gzip'],
    ['arrays/filters.h5', 'blosc-zlib'],
  ])('as %s is inflated', (path, dataset) => {
    // Each of zlib's calls starts by taking a buffer for its output.
    const allocate = Buffer.allocUnsafe;
    vi.spyOn(Buffer, 'allocUnsafe').mockImplementation((size) =>
      /zlib/.test(new Error().stack) ? failing() : allocate(size),
    );
    return expectShortage(path, dataset);
  });

  test('in the HDF5 library, unless it has room to spare', async () => {
    await loadLibrary();
    vi.spyOn(library, 'get_dataset_data').mockImplementation(() => {
      throw new Error('#005: H5Z.c line 1466 in H5Z_pipeline(): filter returned failure during read');
    });
    await expectRefusal(fixture('hdf5/layouts.h5'), /is damaged/, { dataset: 'gzip' });
    const allocate = library._malloc;
    vi.spyOn(library, '_malloc').mockImplementation((size) => (size > 1e7 ? 0 : allocate(size)));
    await expectShortage('hdf5/layouts.h5', 'gzip');
  });
});
