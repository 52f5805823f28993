/** The comparison of Gittens et al. (2016): the same algorithms on Spark, and where its time goes. */
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { type Agreement, compare, rowsOf, SAME_ANCHORS, SAME_CX_ERRORS, SAME_VALUES, type Verdict } from './compare.ts';
import { run, type Words } from './process.ts';
import { reaching } from './ratings.ts';
import { ratingsSplit } from './ratings-split.ts';
import type { Bench, Section } from './setup.ts';
import { overheadBins } from './spark-events.ts';
import { atLeast, type Row, seconds, size, type Table, times, tiny } from './table.ts';
import { type Contender, rankwise, timeOnce } from './timing.ts';

export async function onSpark(bench: Bench, job: string, input: string, ...options: Words): Promise<Contender> {
  const master = bench.settings.sparkMaster ?? `local[${bench.cores}]`;
  const settings = ['--master', master, '--events', bench.scratch('events')];
  const command = await bench.python('spark.py', ...job.split(' '), input, ...options, ...settings);
  // Spark runs a task on every core, so threads in the BLAS would only compete with them.
  return { name: `Spark ${job}`, input, command, env: { OPENBLAS_NUM_THREADS: '1' } };
}

const AGREEMENTS = { pca: SAME_VALUES, nmf: SAME_ANCHORS, cx: SAME_CX_ERRORS };

/** `input` is a .npy file. For MLlib it is first copied to Spark's own format, which is not timed. */
export async function matrixJob(
  bench: Bench,
  job: keyof typeof AGREEMENTS,
  k: number,
  input: string,
): Promise<Verdict> {
  const vectors = (): Promise<string> =>
    bench.once(`vectors of ${input}`, async () => {
      const path = bench.scratch(`${basename(input, '.npy')}.vectors.parquet`);
      await run(await bench.python('convert.py', input, path));
      return path;
    });
  const peers = [await onSpark(bench, `${job} -k ${k}`, job === 'cx' ? input : await vectors())];
  const ours = rankwise(bench, `${job} -k ${k}${job === 'pca' ? ' --method lanczos' : ''}`, input);
  return compare(bench, { ours, peers, agreement: AGREEMENTS[job] });
}

/** About the penalty with the least held-out error on `ratings`, and the fewest iterations within 1% of that error. */
const SPARK_ALS = ['--penalty', 0.04, '--max-iter', 3];

const NO_WORSE: Agreement = {
  what: 'held-out RMSE',
  tolerance: 1e-3,
  difference: (ours, theirs) => Math.max(0, ours.testRmse / theirs.testRmse - 1),
};

/** rankwise is timed with the fewest iterations that reach Spark's held-out error. */
async function ratingsJob(bench: Bench, method: 'als' | 'dsgd'): Promise<Verdict> {
  const split = await ratingsSplit(bench);
  const [theirs] = await bench.once('Spark ALS', async () =>
    timeOnce(bench, [await onSpark(bench, 'als -k 50', split.train, '--test', split.test, ...SPARK_ALS)]),
  );
  const ours = await reaching(bench, `${method} -k 50`, split, ({ testRmse }) => testRmse <= theirs.result.testRmse);
  return compare(bench, { ours, peers: [theirs], agreement: NO_WORSE });
}

function gapRow({ ours, theirs, difference }: Verdict, target?: number): Row {
  const { total, launch, read, write } = ours.result.seconds;
  // A matrix is streamed anew in every pass, so its reading is part of the work. Ratings are read once.
  const work = total - launch - write - ('testRmse' in ours.result ? read : 0);
  return {
    rankwise: seconds(ours.seconds),
    Spark: seconds(theirs.seconds),
    Gap: atLeast(times, theirs.seconds / ours.seconds, target),
    'Gap without I/O and start-up': times(theirs.result.seconds.compute / work),
    'Private memory, a rank': size(ours.result.peakMemory),
    "Spark's driver, resident": size(theirs.result.peakMemory),
    'Answers agree to': difference > 0 ? tiny(difference) : undefined,
    ...(ours.result.testRmse && {
      'Held-out RMSE': [ours, theirs].map(({ result }) => result.testRmse.toFixed(4)).join(', '),
    }),
    Runs: `${ours.runs}, ${theirs.runs}`,
    "Spark's BLAS": theirs.result.blas,
  };
}

function overheadRow({ theirs }: Verdict): Row {
  const bins = overheadBins(readFileSync(theirs.result.eventLog, 'utf8'), theirs.result.ranks);
  return {
    'Task start delay': seconds(bins.taskStartDelay),
    'Scheduler delay': seconds(bins.schedulerDelay),
    'Task overhead': seconds(bins.taskOverhead),
    "Waiting for the stage's end": seconds(bins.waiting),
    'Work in tasks': seconds(bins.work),
    'Start-up and driver': seconds(Object.values(bins).reduce((left, bin) => left - bin, theirs.seconds)),
  };
}

export async function* sparkTables(
  bench: Bench,
  jobs: [name: string, measure: () => Promise<Verdict>, target?: number][],
): AsyncGenerator<Table> {
  const overheads: Row[] = [];
  const measured = jobs.map(([Job, measure, target]) => {
    const row = async (): Promise<Row> => {
      const verdict = await measure();
      overheads.push({ Job, ...overheadRow(verdict) });
      return gapRow(verdict, target);
    };
    return [Job, row];
  });
  yield { title: 'Against Spark', rows: await rowsOf(bench, Object.fromEntries(measured)) };
  const note = "From Spark's event log: the average task of each stage, summed over the stages.";
  yield { title: "Where Spark's time goes", note, rows: overheads };
}

export const spark: Section = (bench) =>
  sparkTables(bench, [
    ['PCA of ocean, k = 20', async () => matrixJob(bench, 'pca', 20, await bench.workload('ocean.npy')), 15],
    ['NMF of events, k = 10', async () => matrixJob(bench, 'nmf', 10, await bench.workload('events.npy')), 15],
    ['CX of ocean, k = 20', async () => matrixJob(bench, 'cx', 20, await bench.workload('ocean.npy')), 15],
    ['ALS of ratings, k = 50', () => ratingsJob(bench, 'als'), 15],
    ["DSGD against Spark's ALS, k = 50", () => ratingsJob(bench, 'dsgd'), 15],
  ]);
