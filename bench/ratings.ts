/** Ratings: against a native SGD, on more ranks, and Table 1 of Parthasarathy and Tea-mangkornpan (2016). */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { progress, run, type Words } from './process.ts';
import { ratingsSplit, type Split } from './ratings-split.ts';
import { type Bench, CACHE, type Section } from './setup.ts';
import { atLeast, atMost, decimal, type Row, seconds, size, type Table, times } from './table.ts';
import {
  type Contender,
  type Result,
  rankwise,
  repeat,
  runOnce,
  type Timing,
  timeOnce,
  timeRepeatedly,
} from './timing.ts';

/** About the penalty and step with the least held-out error on `ratings`, and the fewest epochs within 1% of that. */
const LIBMF_SETTINGS = ['--penalty', 0.015, '--step', 0.1, '--max-iter', 4];
const MOVIELENS_1M = { rows: 6040, cols: 3883, entries: 1_000_000 };
const TABLE_RANKS = { full: [10, 20, 50, 100, 200, 400], quick: [10, 100] };

/** PyPI's package builds LIBMF without vectors or OpenMP, so it is built here with the flags of LIBMF's own Makefile. */
async function buildLibmf(bench: Bench): Promise<string> {
  const folder = join(CACHE, 'libmf');
  if (existsSync(folder)) return folder;
  progress('building LIBMF');
  const flags = `-O3 -march=native -fopenmp -DUSEOMP${process.arch === 'x64' ? ' -DUSEAVX' : ''}`;
  const install = [...'install --no-deps --no-cache-dir --no-binary libmf libmf==0.9.2 --target'.split(' '), folder];
  await run([await bench.interpreter(), '-m', 'pip', ...install], {
    CFLAGS: flags,
    CXXFLAGS: flags,
    LDFLAGS: '-fopenmp',
  });
  return folder;
}

export function fitting(bench: Bench, job: string, { train, test }: Split, ranks?: number): Contender {
  const contender = rankwise(bench, job, train, ranks);
  return { ...contender, command: [...contender.command, '--test', test] };
}

/** The run of `job` with the lowest --max-iter whose result is good enough, or else the first that converges. */
export async function reaching(
  bench: Bench,
  job: string,
  split: Split,
  suffices: (result: Result) => boolean,
): Promise<Timing> {
  for (let limit = 1; ; limit++) {
    const timing = await runOnce(bench, fitting(bench, `${job} --max-iter ${limit}`, split));
    if (suffices(timing.result) || timing.result.converged) return timing;
  }
}

async function againstLibmf(bench: Bench, split: Split): Promise<Table> {
  const options: Words = ['--library', await buildLibmf(bench), '--test', split.test, ...LIBMF_SETTINGS];
  const command = await bench.python('libmf_sgd.py', 'sgd', split.train, '-k', 50, ...options);
  const [first] = await timeOnce(bench, [{ name: 'LIBMF', input: split.train, command }]);
  const rmse = first.result.testRmse;
  const [peer, ours] = await repeat(bench, [
    first,
    await reaching(bench, 'dsgd -k 50', split, ({ testRmse }) => testRmse <= rmse),
  ]);
  const unlimited = await timeOnce(
    bench,
    ['dsgd -k 50', 'als -k 50'].map((job) => fitting(bench, job, split)),
  );
  const rowOf = (timing: Timing): Row => ({
    Program: timing.contender.name,
    Time: seconds(timing.seconds),
    'Held-out RMSE': atMost(decimal, timing.result.testRmse, timing === ours ? rmse : undefined),
    'Faster than LIBMF': atLeast(times, peer.seconds / timing.seconds, timing === ours ? 1.3 : undefined),
    Memory: atMost(size, timing.result.peakMemory, timing === peer ? undefined : 1e9),
    Runs: timing.runs,
  });
  const note =
    "The second row stops at LIBMF's error. The last two run until they converge. Memory is a rank's private memory, and all that is resident for LIBMF.";
  return { title: 'Ratings against a native SGD, k = 50', note, rows: [peer, ours, ...unlimited].map(rowOf) };
}

function medianEpoch({ result }: Timing): number {
  return result.history.map((epoch) => epoch.seconds).sort((a, b) => a - b)[result.history.length >> 1];
}

async function perEpoch(bench: Bench, split: Split): Promise<Table> {
  const rows: Row[] = [];
  for (const job of ['dsgd -k 50 --max-iter 9', 'als -k 50 --max-iter 3']) {
    const [one, two] = await timeRepeatedly(
      bench,
      [1, 2].map((ranks) => fitting(bench, job, split, ranks)),
    );
    rows.push({
      Method: one.result.method,
      'One rank': seconds(medianEpoch(one)),
      'Two ranks': seconds(medianEpoch(two)),
      'Speed-up': atLeast(times, medianEpoch(one) / medianEpoch(two), 1.6),
    });
  }
  return { title: 'An epoch over the ratings, k = 50', note: 'DSGD on one rank is sequential SGD.', rows };
}

async function tableOne(bench: Bench): Promise<Table> {
  const { rows: users, cols, entries } = MOVIELENS_1M;
  const split = await ratingsSplit(bench, 'ratings', {
    rows: bench.scaled(users),
    cols,
    entries: bench.scaled(entries),
  });
  const rows: Row[] = [];
  for (const k of TABLE_RANKS[bench.settings.quick ? 'quick' : 'full']) {
    const row: Row = { k };
    for (const name of ['ALS', 'DSGD']) {
      const { seconds: time, result } = await runOnce(bench, fitting(bench, `${name.toLowerCase()} -k ${k}`, split));
      row[name] = seconds(time);
      row[`${name}'s epochs`] = result.history.length;
      row[`${name}'s RMSE`] = decimal(result.testRmse);
    }
    rows.push(row);
  }
  const note = "The paper's Table 1, on generated ratings with the shape of MovieLens 1M: the time to convergence.";
  return { title: 'ALS against DSGD on a million ratings', note, rows };
}

export const ratings: Section = async function* (bench) {
  const split = await ratingsSplit(bench);
  yield await againstLibmf(bench, split);
  yield await perEpoch(bench, split);
  yield await tableOne(bench);
};
