/** PCA from a file of 1 GB in each common format, against that format's usual Python reader. */

import { comparisonRow, rowsOf, SAME_VALUES } from './compare.ts';
import { scikitPca } from './contenders.ts';
import { run } from './process.ts';
import type { Section } from './setup.ts';
import type { Row } from './table.ts';
import { rankwise } from './timing.ts';

/** The rows of `events` that make 1 GB. */
const ROWS = { text: 280_000, binary: 660_000 };

export const formats: Section = async function* (bench) {
  const from = async (input: string, ratio: number): Promise<Row> => {
    const peers = await scikitPca(bench, input, 10, ['covariance_eigh']);
    return comparisonRow(bench, {
      ours: rankwise(bench, 'pca -k 10', input),
      peers,
      agreement: SAME_VALUES,
      targets: { ratio },
    });
  };
  const converted = (extension: string): Promise<string> => {
    const rows = bench.scaled(ROWS.binary);
    return bench.kept(`events-${rows}rows.${extension}`, async (path) =>
      run(await bench.python('convert.py', await bench.workload('events.npy'), path, '--rows', rows)),
    );
  };
  const rows = await rowsOf(bench, {
    CSV: async () => from(await bench.workload('events.csv', { rows: bench.scaled(ROWS.text) }), 2),
    'HDF5, uncompressed': async () => from(await converted('h5'), 1),
    'Parquet, Snappy': async () => from(await converted('parquet'), 1),
  });
  yield { title: 'File formats', note: 'PCA of events at k = 10.', rows };
};
