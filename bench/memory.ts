/** What a rank holds: on wide matrices, and on a file far larger than its allowance. */
import { rowsOf } from './compare.ts';
import type { Bench, Section } from './setup.ts';
import { atMost, holds, type Row, seconds, size, times, whole } from './table.ts';
import { rankwise, timeOnce, timeRepeatedly } from './timing.ts';

async function wideRow(bench: Bench, job: string, input: Promise<string>, mostPasses?: number): Promise<Row> {
  const [{ result, seconds: time }] = await timeOnce(bench, [rankwise(bench, `${job} -k 50`, await input)]);
  return {
    Shape: result.shape.map((side) => side.toLocaleString('en-US')).join(' × '),
    Method: result.method,
    Passes: atMost(whole, result.passes, mostPasses),
    Converged: holds(result.converged),
    Time: seconds(time),
    'Private memory, a rank': atMost(size, result.peakMemory, 1.5e9),
  };
}

/** Of `events`, which make 6.1 GB. */
const TALL_ROWS = 4_000_000;

async function tallRow(bench: Bench, job: string): Promise<Row> {
  const limited = async (rows: number) =>
    rankwise(bench, `${job} -k 10 --memory 256M`, await bench.workload('events.npy', { rows: bench.scaled(rows) }));
  const [short, tall] = await timeRepeatedly(bench, [await limited(TALL_ROWS / 10), await limited(TALL_ROWS)]);
  return {
    Rows: tall.result.shape[0],
    Time: seconds(tall.seconds),
    'Private memory, a rank': atMost(size, tall.result.peakMemory, 500e6),
    'Time, over that for a tenth of the rows': atMost(times, tall.seconds / short.seconds, 11),
    'Memory, over that for a tenth of the rows': atMost(times, tall.result.peakMemory / short.result.peakMemory, 1.1),
  };
}

export const memory: Section = async function* (bench) {
  // The widths of Bio-Text, which has about 50 words a row, and of Diabetes, in Elgamal et al. (2015).
  const rows = bench.scaled(200_000);
  const text = () => bench.workload('tweets.npz', { rows, cols: bench.scaled(141_043), entries: 50 * rows });
  const spectra = () => bench.workload('ocean.npy', { rows: 353, cols: bench.scaled(65_669) });
  const wide = await rowsOf(bench, {
    'pca, sparse': () => wideRow(bench, 'pca', text()),
    'spca, sparse': () => wideRow(bench, 'spca', text()),
    'spca, tweets': () => wideRow(bench, 'spca', bench.workload('tweets.npz'), 18),
    'pca, dense': () => wideRow(bench, 'pca', spectra()),
    'spca, dense': () => wideRow(bench, 'spca', spectra()),
  });
  yield { title: 'Wide matrices', note: 'At k = 50.', rows: wide };

  const jobs = ['pca', 'nmf', 'cx'].map((job) => [job, () => tallRow(bench, job)]);
  const note = 'events at k = 10, with `--memory 256M`.';
  yield { title: 'A file larger than the memory allowed', note, rows: await rowsOf(bench, Object.fromEntries(jobs)) };
};
