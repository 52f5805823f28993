import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { read } from '../support/datasets.ts';

const data = process.env.RANKWISE_DATA;

describe.skipIf(!data)('public data', () => {
  // The sums and the counts of missing values are pyarrow's and netCDF4's.
  test.each([
    ['parquet/alltypes_plain.parquet', [8, 6], 96.80000009536744, 0],
    ['parquet/alltypes_plain.snappy.parquet', [2, 6], 24.20000002384186, 0],
    ['parquet/alltypes_tiny_pages.parquet', [7300, 8], 15511959.99973893, 0],
    ['parquet/byte_stream_split.zstd.parquet', [300, 2], -32.970317307759636, 0],
    ['parquet/datapage_v2.snappy.parquet', [5, 2], 31, 0],
    ['parquet/int32_with_null_pages.parquet', [1000, 1], -12383254597, 275],
    ['parquet/lz4_raw_compressed.parquet', [4, 2], 6374419301.525, 0],
    ['spark/regression', [5, 3], 27.5, 0],
    ['spark/simple-ml-scaling', [5, 3], 24.5, 0],
    ['climate/hgt_djf.nc', [65, 1421], 497189584.2140215, 0],
    ['climate/sst_ndjfm_anom.nc', [50, 450], 2774.0113613508165, 0],
  ])('%s', async (name, shape, sum, missing) => {
    const { rows } = await read(join(data, name), { ranks: 3 });
    const present = rows.flat().filter((value) => !Number.isNaN(value));
    expect([rows.length, rows[0].length, shape[0] * shape[1] - present.length]).toEqual([...shape, missing]);
    expect(present.reduce((total, value) => total + value) / sum).toBeCloseTo(1, 11);
  });

  test("Cell Ranger's folder and its HDF5 file are the same matrix, with the same names", async () => {
    const name = join(data, 'cells/filtered_feature_bc_matrix');
    const [folder, file] = [await read(name, { ranks: 2 }), await read(`${name}.h5`, { ranks: 3 })];
    expect([folder.rows.join(), folder.labels, folder.columnNames]).toEqual([
      file.rows.join(),
      file.labels,
      file.columnNames,
    ]);
  });

  test('delta encoding gives the published values', async () => {
    const lines = readFileSync(join(data, 'parquet/delta_binary_packed_expect.csv'), 'utf8').trim().split('\n');
    const { rows } = await read(join(data, 'parquet/delta_binary_packed.parquet'), { ranks: 2 });
    expect(rows).toEqual(lines.slice(1).map((line) => line.split(',').map(Number)));
  });

  test('the sea temperature has 90 of its 540 points on land', async () => {
    const { mask, grid } = await read(join(data, 'climate/sst_ndjfm_anom.nc'), { ranks: 7 });
    expect([mask.width, mask.kept.length]).toEqual([540, 450]);
    expect(grid.columnAxes[0]).toMatchObject({ name: 'latitude', length: 18, units: 'degrees_north' });
  });
});
