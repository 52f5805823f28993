/** The cost model: its measured rates, how it compares with runs here, and what it projects for the papers' data. */
import { rmSync, writeFileSync } from 'node:fs';
import { bytesOf } from '../base/storage.ts';
import { doctor } from '../cli/doctor/doctor.ts';
import { kernels } from '../kernels/index.ts';
import { Dense, sum } from '../matrix/dense.ts';
import { type Costs, costsOf, type Machine, type Problem } from './cost-model.ts';
import { type Input, jobName, onOneAndTwo } from './second-rank.ts';
import type { Bench, Section } from './setup.ts';
import { fastest, tweetPanel } from './spca-optimizations.ts';
import { byteRate, flopRate, type Row, seconds, times } from './table.ts';
import { rankwise, type Timing, timeRepeatedly } from './timing.ts';

function readRate(): number {
  const a = new Dense(1 << 13, 1 << 13).fill(1);
  return a.values.byteLength / fastest(() => a.squares()).time;
}

function denseRate(side = 192): number {
  const [a, product] = [new Dense(side, side).fill(1), new Dense(side, side)];
  return (2 * side ** 3) / fastest(() => a.times(a, product)).time;
}

function sparseRate(width: number): number {
  const a = tweetPanel(50_000);
  const [x, z, offset, sums] = [a.cols, a.cols, 1, 1].map((rows) => new Dense(rows, width).fill(1));
  const { time } = fastest(() => kernels.sparseGramian(z, a, x, offset.values, sums.values));
  return (4 * width * a.values.length) / time;
}

function writeRate(path: string): number {
  const bytes = bytesOf(new Float64Array(1 << 23).fill(1));
  const { time } = fastest(() => {
    rmSync(path, { force: true });
    writeFileSync(path, bytes);
  });
  return bytes.length / time;
}

async function measureMachine(bench: Bench): Promise<Machine> {
  const { link } = (await doctor({})).hosts[0];
  if (!link) throw new Error('Two ranks could not reach each other. See: rankwise doctor');
  const input = await bench.workload('ocean.npy', { rows: 50, cols: 4 });
  const [empty] = await timeRepeatedly(bench, [rankwise(bench, 'pca -k 1', input, 2)]);
  return {
    launch: empty.seconds,
    bandwidth: readRate(),
    writeRate: writeRate(bench.scratch('written')),
    flopRates: { dense: denseRate(), sparse: sparseRate(8) },
    latency: link.latency,
    linkBandwidth: link.bandwidth,
  };
}

function rateRows({ launch, bandwidth, writeRate, flopRates, latency, linkBandwidth }: Machine): Row[] {
  return Object.entries({
    'A job with nothing to do': seconds(launch),
    'Reading memory': byteRate(bandwidth),
    'Writing a file': byteRate(writeRate),
    'Dense products': flopRate(flopRates.dense),
    'Sparse products': flopRate(flopRates.sparse),
    'Latency, on loopback': seconds(latency),
    'Link bandwidth, on loopback': byteRate(linkBandwidth),
  }).map(([Quantity, Measured]) => ({ Quantity, Measured }));
}

const total = (costs: Costs): number => sum(Object.values(costs));

const CHECKED: [job: string, input: Input, method: Problem['method']][] = [
  ['pca -k 20 --method lanczos', 'ocean.npy', 'lanczos'],
  ['pca -k 20 --method covariance', 'ocean.npy', 'covariance'],
  ['pca -k 10 --method covariance', 'events.npy', 'covariance'],
  ['nmf -k 10', 'events.npy', 'xray'],
  ['cx -k 20', 'ocean.npy', 'cx'],
  ['pca -k 50 --method lanczos', 'tweets.npz', 'lanczos'],
];

function problemOf({ result }: Timing, input: Input, method: Problem['method']): Problem {
  const [rows, cols] = result.shape;
  return {
    method,
    rows,
    cols,
    k: result.k,
    passes: result.passes,
    entries: input === 'tweets.npz' ? 10 * rows : undefined,
  };
}

/** From Tables 1 and 3 of Gittens et al. (2016), and Table 2 of Elgamal et al. (2015). */
const PUBLISHED = [
  { data: 'Daya Bay, NMF', like: 3, rows: 1_099_413_914, cols: 192, ranks: 1600, paper: 'C+MPI 66 s, Spark 278 s' },
  { data: 'Ocean, PCA', like: 0, rows: 6_349_676, cols: 46_715, ranks: 3200, paper: 'C+MPI 94 s, Spark 934 s' },
  {
    data: 'Atmosphere, PCA',
    like: 0,
    rows: 26_542_080,
    cols: 81_600,
    ranks: 51_200,
    paper: 'C+MPI 160 s, Spark 4,175 s',
  },
  { data: 'Tweets, PCA', like: 5, rows: 1_264_812_931, cols: 71_503, ranks: 64, paper: 'sPCA on Spark 5,940 s' },
];

/** Each takes its method, its k, its passes and its entries a row from the job here that it is `like`. */
function projectedRows(machine: Machine, problems: Problem[]): Row[] {
  return PUBLISHED.map(({ data, like, rows, cols, ranks, paper }) => {
    const here = problems[like];
    const costs = costsOf(
      { ...here, rows, cols, entries: here.entries && (here.entries / here.rows) * rows },
      machine,
      ranks,
    );
    return {
      Data: data,
      Rows: rows,
      Columns: cols,
      Ranks: ranks,
      'Projected time': seconds(total(costs)),
      'Of it, memory': seconds(costs.memory),
      Arithmetic: seconds(costs.arithmetic),
      Network: seconds(costs.network),
      'Published, with I/O': paper,
    };
  });
}

export const model: Section = async function* (bench) {
  const machine = await measureMachine(bench);
  yield { title: 'Cost model: rates of one core', rows: rateRows(machine) };

  const [rows, problems]: [Row[], Problem[]] = [[], []];
  for (const [job, input, method] of CHECKED) {
    const timings = await onOneAndTwo(bench, job, input);
    problems.push(problemOf(timings[1], input, method));
    for (const timing of timings) {
      const { ranks } = timing.result;
      const predicted = total(costsOf(problemOf(timing, input, method), machine, ranks));
      const compared = { Model: seconds(predicted), Measured: seconds(timing.seconds) };
      rows.push({
        Job: jobName(job, input),
        Ranks: ranks,
        ...compared,
        'Measured, over the model': times(timing.seconds / predicted),
      });
    }
  }
  yield { title: 'Cost model: against the runs', note: 'The model has no fitted constants.', rows };

  const note =
    "**Projections, not measurements.** They assume that the data is already in memory, that every rank has this machine's core and loopback link to itself, that starting costs what it does for two ranks, and that the passes are as many as here. The published times include reading from a shared file system, on older hardware.";
  yield { title: "Cost model: projected to the papers' sizes", note, rows: projectedRows(machine, problems) };
};
