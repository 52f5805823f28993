/** Implicit feedback: the time to the same NDCG against the `implicit` package and Spark, and top tens for all users. */
import { join } from 'node:path';
import { plural } from '../base/text.ts';
import { run, type Words } from './process.ts';
import { fitting, reaching } from './ratings.ts';
import { ratingsSplit, type Split } from './ratings-split.ts';
import { type Bench, RANKWISE, type Section } from './setup.ts';
import { onSpark } from './spark.ts';
import { atLeast, atMost, decimal, type Row, seconds, size, type Table, times } from './table.ts';
import { rankwise, runOnce, type Timing, timeRepeatedly } from './timing.ts';

const K = 64;
/** Who rated what is the feedback. The ratings themselves are not read. */
const JOB = `als -k ${K} --implicit --columns user,item`;
/** For each peer, about the setting with the best NDCG, and the fewest iterations within 1% of that. */
const PACKAGE = {
  ratings: { penalty: 300, alpha: 0, iterations: 1 },
  plays: { penalty: 25, alpha: 0.8, iterations: 7 },
};
const SPARK = { penalty: 0.3, alpha: 0, iterations: 2 };
/** So small a penalty leaves every factor alive, and so the fewest items can be passed over unscored. */
const LIGHT_PENALTY = 10;
/** NDCGs that are this close count as the same. */
const TOLERANCE = 0.002;

/** The package runs its own threads, and is slowed by a BLAS that has threads too. */
const ONE_BLAS_THREAD = { OPENBLAS_NUM_THREADS: '1' };

type Setting = typeof SPARK;

function flagsOf({ test }: Split, { penalty, alpha, iterations }: Setting): Words {
  return ['--penalty', penalty, '--alpha', alpha, '--max-iter', iterations, '--test', test];
}

function ndcgOf({ result }: Timing): number {
  return result.ranking.ndcg;
}

async function measurePackage(bench: Bench, split: Split, setting: Setting): Promise<Timing> {
  const command = await bench.python('implicit_als.py', 'als', split.train, '-k', K, ...flagsOf(split, setting));
  const name = `implicit, ${plural(setting.iterations, 'iteration')}`;
  return runOnce(bench, { name, input: split.train, command, env: ONE_BLAS_THREAD });
}

/** Spark is too slow to run twice, so it says how long measuring its model took. */
async function timeSpark(bench: Bench, split: Split): Promise<Timing> {
  const timing = await runOnce(bench, await onSpark(bench, `implicit -k ${K}`, split.train, ...flagsOf(split, SPARK)));
  return { ...timing, seconds: timing.seconds - timing.result.measuring };
}

/** The same jobs as some that were measured, timed in turn without their test sets. */
async function timeUnmeasured(bench: Bench, measured: Timing[]): Promise<Timing[]> {
  const contenders = measured.map(({ contender }) => {
    return { ...contender, command: contender.command.slice(0, contender.command.indexOf('--test')) };
  });
  const timings = await timeRepeatedly(bench, contenders);
  return timings.map((timing, i) => ({ ...timing, result: { ...timing.result, ranking: measured[i].result.ranking } }));
}

async function training(bench: Bench, workload: keyof typeof PACKAGE): Promise<Table> {
  const [split, setting] = [await ratingsSplit(bench, workload), PACKAGE[workload]];
  const best = await measurePackage(bench, split, setting);
  const spark = workload === 'ratings' ? [await timeSpark(bench, split)] : [];
  const goal = (1 - TOLERANCE) * Math.max(...[best, ...spark].map(ndcgOf));
  const given = `${JOB} --lambda ${setting.penalty} --alpha ${setting.alpha}`;
  const [peer, ours, defaults] = await timeUnmeasured(bench, [
    best,
    await reaching(bench, given, split, ({ ranking }) => ranking.ndcg >= goal),
    await runOnce(bench, fitting(bench, JOB, split)),
  ]);
  const rowOf = (timing: Timing): Row => {
    const fasterThan = (other: Timing, target: number) =>
      atLeast(times, other.seconds / timing.seconds, timing === ours ? target : undefined);
    return {
      Program: timing.contender.name,
      Time: seconds(timing.seconds),
      'NDCG@10': atLeast(decimal, ndcgOf(timing), timing === ours ? goal : undefined),
      'Faster than implicit': fasterThan(peer, 3),
      ...(spark.length > 0 && { 'Faster than Spark': fasterThan(spark[0], 15) }),
      Memory: atMost(size, timing.result.peakMemory, [ours, defaults].includes(timing) ? 1e9 : undefined),
      Runs: timing.runs,
    };
  };
  const popularity = ours.result.ranking.popularity.ndcg.toFixed(4);
  const note = [
    "A peer is given its best setting. The last row but one is given implicit's, and stops at the best peer's NDCG.",
    'The last row searches for its own, and runs until it converges. No time includes measuring the model.',
    workload === 'ratings'
      ? `These users choose items by popularity alone, so popularity's ${popularity} is the most to expect.`
      : `These users have tastes. Popularity's NDCG is ${popularity}.`,
  ].join(' ');
  const rows = [peer, ...spark, ours, defaults].map(rowOf);
  return { title: `Implicit feedback on ${workload}, k = ${K}`, note, rows };
}

async function topTens(bench: Bench, { train }: Split): Promise<Table> {
  const rows: Row[] = [];
  for (const penalty of [PACKAGE.ratings.penalty, LIGHT_PENALTY]) {
    const model = bench.scratch('model');
    const { command } = rankwise(
      bench,
      `${JOB} --lambda ${penalty} --alpha ${PACKAGE.ratings.alpha} --max-iter 4`,
      train,
    );
    await run([...command, '-o', model]);
    const input = join(model, 'rated.bin');
    const [peer, ours] = await timeRepeatedly(bench, [
      {
        name: 'implicit',
        input,
        command: await bench.python('implicit_als.py', 'top', model, '-k', K),
        env: ONE_BLAS_THREAD,
      },
      { name: 'rankwise', input, command: [...RANKWISE, 'recommend', model, '-n', bench.cores, '--no-report'] },
    ]);
    rows.push({
      "The model's penalty": penalty,
      rankwise: seconds(ours.seconds),
      implicit: seconds(peer.seconds),
      'Faster than implicit': atLeast(times, peer.seconds / ours.seconds, 1),
      Runs: `${ours.runs}, ${peer.runs}`,
    });
  }
  const note = 'From the same saved model to a CSV file. rankwise scores in float64, and writes the lists as JSON too.';
  return { title: `Top tens for all users, k = ${K}`, note, rows };
}

export const implicit: Section = async function* (bench) {
  yield await training(bench, 'ratings');
  yield await training(bench, 'plays');
  yield await topTens(bench, await ratingsSplit(bench));
};
