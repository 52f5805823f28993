/** The same comparisons on a user's own matrix. */
import { basename } from 'node:path';
import { comparisonRow, rowsOf, SAME_VALUES } from './compare.ts';
import { mpiPca, numpyPca, scikitPca } from './contenders.ts';
import { run } from './process.ts';
import type { Section } from './setup.ts';
import { matrixJob, sparkTables } from './spark.ts';
import type { Row } from './table.ts';
import { type Contender, rankwise } from './timing.ts';

/** Beyond this many columns, the n × n matrices of the covariance solver and of TSQR take too long. */
const NARROW = 5000;

/** C and Spark read a float64 copy of a dense matrix, and so does rankwise when it runs against them. */
export const ownFile: Section = async function* (bench) {
  const { file = '', k } = bench.settings;
  const [name, copy] = [basename(file), bench.scratch('copy.npy')];
  const { dense, cols, negative } = JSON.parse(
    await run(await bench.python('convert.py', file, copy, '--dtype', 'float64')),
  );
  const pca = (input: string, peers: Contender[]): Promise<Row> =>
    comparisonRow(bench, { ours: rankwise(bench, `pca -k ${k}`, input), peers, agreement: SAME_VALUES });
  const solvers = [...(cols <= NARROW ? ['covariance_eigh'] : []), ...(k < cols ? ['arpack'] : [])];
  const scripts = dense ? (['lanczos', 'covariance'] as const).slice(0, cols <= NARROW ? 2 : 1) : (['sparse'] as const);
  const numpy = (input: string): Promise<Contender[]> =>
    Promise.all(scripts.map((solver) => numpyPca(bench, input, k, solver)));
  const rows = await rowsOf(bench, {
    'From the file': async () =>
      pca(file, [...(await scikitPca(bench, file, k, solvers)), ...(k < cols ? await numpy(file) : [])]),
    ...(dense && k < cols && { 'From a .npy copy': async () => pca(copy, [await mpiPca(bench, copy, k)]) }),
  });
  yield { title: `PCA of ${name}, k = ${k}`, rows };
  if (!dense) return;

  const jobs = (['pca', 'nmf', 'cx'] as const).filter((job) => job !== 'nmf' || (!negative && cols <= NARROW));
  yield* sparkTables(
    bench,
    jobs.map((job) => [`${job.toUpperCase()} of ${name}, k = ${k}`, () => matrixJob(bench, job, k, copy)]),
  );
};
