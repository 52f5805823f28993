/** The cost model: how it compares with runs here, and what it projects for the papers' data. */
import { doctor } from '../cli/doctor/doctor.ts';
import { WORKLOADS, type WorkloadName } from '../cli/generate/options.ts';
import { median } from '../cli/scale/median.ts';
import { Hosts } from '../comm/hosts.ts';
import { sum } from '../matrix/dense.ts';
import { type Costs, costsOf, type Problem, type Sample } from './cost-model.ts';
import type { Link } from './network-model.ts';
import { jobName } from './second-rank.ts';
import type { Bench, Section } from './setup.ts';
import { atMost, byteRate, type Row, seconds, share } from './table.ts';
import { rankwise, runOnce, type Timing } from './timing.ts';

const CHECKED = {
  ocean: ['pca -k 20 --method lanczos', 'ocean.npy', 'lanczos'],
  covariance: ['pca -k 10 --method covariance', 'events.npy', 'covariance'],
  events: ['nmf -k 10', 'events.npy', 'xray'],
  // By default CX may repeat its passes in float64, and the model takes all of a job's passes to be alike.
  cx: ['cx -k 20 --precision double', 'ocean.npy', 'cx'],
  tweets: ['pca -k 50 --method lanczos', 'tweets.npz', 'lanczos'],
} as const;

type JobName = keyof typeof CHECKED;

/** A sample has this share of the rows, which is still far more than the processor's cache holds. */
const SAMPLE_SHARE = 1 / 4;
/** Unless the repeats are given, a check has up to so many rounds, and begins none after so many seconds. */
const ROUNDS = 5;
const PATIENCE = 20;
const MOST_ERROR = 0.3;

interface Check {
  name: JobName;
  problem: Problem;
  sample: Sample;
  predicted: number;
  measured: number;
}

const total = (costs: Costs): number => sum(Object.values(costs));

function problemOf(name: JobName, { result: { shape, k, passes } }: Timing): Problem {
  const [, input, method] = CHECKED[name];
  return { method, rows: shape[0], cols: shape[1], sparse: input.endsWith('.npz'), k, passes };
}

/** The small solves are the root's, and the other phases are the mean over the ranks. */
function sampleOf(name: JobName, timing: Timing): Sample {
  const { ranks, seconds: mean, rankSeconds } = timing.result;
  const phases = { read: mean.read, compute: mean.compute, solve: rankSeconds[0].solve, write: mean.write };
  const start = timing.seconds - sum(Object.values(phases));
  return { ...problemOf(name, timing), ranks, seconds: { start, ...phases } };
}

/** The sample's runs alternate with the full ones, so that both meet the machine in the same state. */
async function check(bench: Bench, name: JobName, ranks: number, loopback: Link): Promise<Check> {
  const [job, input] = CHECKED[name];
  const rows = Math.ceil(SAMPLE_SHARE * bench.scaled(WORKLOADS[input.split('.')[0] as WorkloadName].rows));
  const paths = [await bench.workload(input, { rows }), await bench.workload(input)];
  const { repeats, quick } = bench.settings;
  const contenders = paths.map((path) => rankwise(bench, job, path, ranks));
  const runs: Timing[][] = [[], []];
  for (let round = 0; round < (repeats ?? (quick ? 1 : ROUNDS)); round++) {
    if (!repeats && sum(runs.flat().map((timing) => timing.seconds)) > PATIENCE) break;
    for (const [at, contender] of contenders.entries()) runs[at].push(await runOnce(bench, contender));
  }
  const [small, full] = runs.map((timings) => median(timings, (timing) => timing.seconds));
  const [problem, sample] = [problemOf(name, full), sampleOf(name, small)];
  const network = { hosts: Hosts.single(ranks), withinHost: loopback, betweenHosts: loopback };
  return { name, problem, sample, predicted: total(costsOf(problem, sample, network)), measured: full.seconds };
}

function checkedRow({ name, sample, predicted, measured }: Check): Row {
  const [job, input] = CHECKED[name];
  return {
    Job: jobName(job, input),
    Ranks: sample.ranks,
    Model: seconds(predicted),
    Measured: seconds(measured),
    Error: atMost(share, Math.abs(predicted / measured - 1), MOST_ERROR),
  };
}

/** From Tables 1 and 3 of Gittens et al. (2016), and Table 2 of Elgamal et al. (2015). Each is like a job here. */
const PUBLISHED: [data: string, like: JobName, rows: number, cols: number, ranks: number, paper: string][] = [
  ['Daya Bay, NMF', 'events', 1_099_413_914, 192, 1600, 'C+MPI 66 s, Spark 278 s'],
  ['Ocean, PCA', 'ocean', 6_349_676, 46_715, 3200, 'C+MPI 94 s, Spark 934 s'],
  ['Atmosphere, PCA', 'ocean', 26_542_080, 81_600, 51_200, 'C+MPI 160 s, Spark 4,175 s'],
  ['Tweets, PCA', 'tweets', 1_264_812_931, 71_503, 64, 'sPCA on Spark 5,940 s'],
];

/** What the high end of a projection assumes. The disk's rate is in bytes a second, for each host. */
const RANKS_PER_HOST = 32;
const ETHERNET: Link = { latency: 50e-6, bandwidth: 1.25e9 };
const DISK_RATE = 1e9;

/** The ends of each range are also moved by the model's worst errors in the checks. */
function projectedRows(checks: Check[], loopback: Link): Row[] {
  const ratios = [1, ...checks.map(({ measured, predicted }) => measured / predicted)];
  return PUBLISHED.map(([data, like, rows, cols, ranks, paper]) => {
    const { problem, sample } = checks.findLast(({ name }) => name === like) as Check;
    const hosts = new Hosts(Array.from({ length: ranks }, (_, rank) => Math.floor(rank / RANKS_PER_HOST)));
    const [best, worst] = [loopback, ETHERNET].map((betweenHosts) =>
      costsOf({ ...problem, rows, cols }, sample, { hosts, withinHost: loopback, betweenHosts }),
    );
    const bytes = rows * (problem.sparse ? 12 * WORKLOADS.tweets.perRow : 8 * cols);
    const fromDisk = bytes / hosts.count / DISK_RATE;
    return {
      Data: data,
      Rows: rows,
      Columns: cols,
      Ranks: ranks,
      From: seconds(total({ ...best, solve: sample.seconds.solve }) * Math.min(...ratios)),
      To: seconds(total(worst) * Math.max(...ratios) + fromDisk),
      'Of the latter, network': seconds(worst.network),
      Disk: seconds(fromDisk),
      'Published, with I/O': paper,
    };
  });
}

export const model: Section = async function* (bench) {
  const { link } = (await doctor({})).hosts[0];
  if (!link) throw new Error('Two ranks could not reach each other. See: rankwise doctor');
  const checks: Check[] = [];
  for (const name of Object.keys(CHECKED) as JobName[]) {
    for (const ranks of [1, 2]) checks.push(await check(bench, name, ranks, link));
  }
  yield {
    title: 'Cost model: against the runs',
    note:
      'The model scales the phases of the same job, on as many ranks, on another matrix with a quarter of the rows. ' +
      'Of the measured run it is told only the shape and the number of passes.',
    rows: checks.map(checkedRow),
  };
  yield {
    title: "Cost model: projected to the papers' sizes",
    note:
      `**Projections, not measurements.** Hosts have ${RANKS_PER_HOST} cores, each as fast as one of two busy cores here, ` +
      'and a job takes as long to start and as many passes as here. At the low end the data is in memory, the small ' +
      `solves take no longer than here, and links are like loopback (${seconds(link.latency).text}, ` +
      `${byteRate(link.bandwidth).text}). At the high end each host reads its rows once at ${byteRate(DISK_RATE).text}, the ` +
      `solves grow with the columns, and links are 10 Gbit Ethernet (${seconds(ETHERNET.latency).text}). ` +
      'The published times are from older hardware.',
    rows: projectedRows(checks, link),
  };
};
