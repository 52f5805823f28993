/** PCA of each workload against the fastest script in NumPy or SciPy, and against the paper's C+MPI. */

import { comparisonRow, rowsOf, SAME_FLOAT32_VALUES, SAME_VALUES } from './compare.ts';
import { mpiPca, type NumpySolver, numpyPca, scikitPca } from './contenders.ts';
import type { Bench, Section } from './setup.ts';
import { atMost, type Row, seconds, type Table, times } from './table.ts';
import { type Contender, rankwise, type Timing, timeRepeatedly } from './timing.ts';

const RANK_MEMORY = 300e6;

interface Match {
  input(bench: Bench): Promise<string>;
  k: number;
  /** The script that is fastest on this workload. The others are so much slower that they are not run. */
  solver: NumpySolver;
  ratio: number;
  float32?: boolean;
  flags?: string;
}

const ocean = (bench: Bench): Promise<string> => bench.workload('ocean.npy');
/** As many bytes as `ocean`, at the width of the ocean data of Gittens et al. (2016). */
const wideOcean = (bench: Bench): Promise<string> =>
  bench.workload('ocean.npy', { rows: bench.scaled(3424), cols: 46_715 });
const EMBEDDINGS = {
  input: (bench: Bench) => bench.workload('embeddings.npy'),
  k: 64,
  solver: 'covariance',
  float32: true,
} as const;
const SINGLE = ' --precision single';

const MATCHES: Record<string, Match> = {
  'ocean, k = 20': { input: ocean, k: 20, solver: 'lanczos', ratio: 2.5 },
  'ocean at 46,715 columns, k = 20': { input: wideOcean, k: 20, solver: 'lanczos', ratio: 2 },
  'events, k = 10': { input: (bench) => bench.workload('events.npy'), k: 10, solver: 'covariance', ratio: 2 },
  'Fashion-MNIST, k = 50': { input: (bench) => bench.fashion(), k: 50, solver: 'covariance', ratio: 1.7 },
  'embeddings, k = 64': { ...EMBEDDINGS, ratio: 1 },
  'tweets, k = 50': { input: (bench) => bench.workload('tweets.npz'), k: 50, solver: 'sparse', ratio: 5 },
  'ocean in float32, k = 20, `--precision single`': {
    input: (bench) => bench.workload('ocean.npy', { dtype: 'float32' }),
    k: 20,
    solver: 'lanczos',
    ratio: 2,
    float32: true,
    flags: SINGLE,
  },
  'embeddings, k = 64, `--precision single`': { ...EMBEDDINGS, ratio: 1.5, flags: SINGLE },
};

async function againstScript(bench: Bench, { input, k, solver, ratio, float32, flags = '' }: Match): Promise<Row> {
  const path = await input(bench);
  return comparisonRow(bench, {
    ours: rankwise(bench, `pca -k ${k}${flags}`, path),
    peers: [await numpyPca(bench, path, k, solver)],
    agreement: float32 ? SAME_FLOAT32_VALUES : SAME_VALUES,
    targets: { ratio, memory: solver === 'sparse' ? undefined : RANK_MEMORY },
  });
}

async function againstOthers(bench: Bench): Promise<Table> {
  const against = (input: string, k: number, peers: Contender[], ratio?: number): Promise<Row> =>
    comparisonRow(bench, {
      ours: rankwise(bench, `pca -k ${k}`, input),
      peers,
      agreement: SAME_VALUES,
      targets: { ratio },
    });
  const rows = await rowsOf(bench, {
    'ocean, k = 20': async () => {
      const input = await ocean(bench);
      return against(input, 20, [await mpiPca(bench, input, 20)], 4);
    },
    'Fashion-MNIST, k = 50': async () => {
      const input = await bench.fashion();
      return against(input, 50, await scikitPca(bench, input, 50, ['covariance_eigh']));
    },
  });
  return { title: 'PCA against C+MPI and scikit-learn', rows };
}

async function passByWidth(bench: Bench): Promise<Table> {
  const inputs = [await ocean(bench), await wideOcean(bench)];
  const timings = await timeRepeatedly(
    bench,
    inputs.map((input) => rankwise(bench, 'pca -k 20 --method lanczos', input)),
  );
  const pass = ({ result }: Timing): number => (result.seconds.read + result.seconds.compute) / result.passes;
  const rows = timings.map((timing, i) => ({
    Rows: timing.result.shape[0],
    Columns: timing.result.shape[1],
    Passes: timing.result.passes,
    'A pass': seconds(pass(timing)),
    'Over the first': i === 0 ? undefined : atMost(times, pass(timing) / pass(timings[0]), 1.3),
  }));
  const note =
    'The same bytes of ocean in two shapes, by Lanczos at k = 20: the time to read and compute, over the passes.';
  return { title: 'A pass against the width', note, rows };
}

export const pca: Section = async function* (bench) {
  const jobs = Object.entries(MATCHES).map(([name, match]) => [name, () => againstScript(bench, match)]);
  yield { title: 'PCA against NumPy and SciPy', rows: await rowsOf(bench, Object.fromEntries(jobs)) };
  yield await againstOthers(bench);
  yield await passByWidth(bench);
};
