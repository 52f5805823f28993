/** Implicit feedback: the time to the same NDCG against the `implicit` package and Spark, and top tens for all users. */
import { join } from 'node:path';
import { plural } from '../base/text.ts';
import { run, type Words } from './process.ts';
import { fitting, reaching, type Split } from './ratings.ts';
import { ratingsSplit } from './ratings-split.ts';
import { type Bench, RANKWISE, type Section } from './setup.ts';
import { onSpark } from './spark.ts';
import { atLeast, atMost, decimal, type Row, seconds, size, type Table, times } from './table.ts';
import { type Contender, rankwise, runOnce, type Timing, timeRepeatedly } from './timing.ts';

const K = 64;
/** Who rated what is the feedback. The ratings themselves are not read. */
const JOB = `als -k ${K} --implicit --columns user,item`;
/** For each peer, about the setting with the best NDCG on `ratings`, and the fewest iterations within 1% of that. */
const PACKAGE = { penalty: 300, alpha: 0, iterations: 1 };
const SPARK = { penalty: 0.3, alpha: 0, iterations: 2 };
const LONG_RUN = 10;
/** So small a penalty leaves every factor alive, and so the fewest items can be passed over unscored. */
const LIGHT_PENALTY = 10;
/** NDCGs that are this close count as the same. */
const TOLERANCE = 0.002;

/** The package runs its own threads, and is slowed by a BLAS that has threads too. */
const ONE_BLAS_THREAD = { OPENBLAS_NUM_THREADS: '1' };

function flagsOf({ test }: Split, { penalty, alpha, iterations }: typeof PACKAGE): Words {
  return ['--test', test, '--penalty', penalty, '--alpha', alpha, '--max-iter', iterations];
}

function ndcgOf({ result }: Timing): number {
  return result.ranking.ndcg;
}

/** A peer measures its model in the same run, and says how long that took. */
async function timePeer(bench: Bench, contender: Contender): Promise<Timing> {
  const timing = await runOnce(bench, contender);
  return { ...timing, seconds: timing.seconds - timing.result.measuring };
}

async function timePackage(bench: Bench, split: Split, iterations: number): Promise<Timing> {
  const flags = flagsOf(split, { ...PACKAGE, iterations });
  const command = await bench.python('implicit_als.py', 'als', split.train, '-k', K, ...flags);
  return timePeer(bench, {
    name: `implicit, ${plural(iterations, 'iteration')}`,
    input: split.train,
    command,
    env: ONE_BLAS_THREAD,
  });
}

/** The same job as one that was measured, timed without its test set. */
async function timeUnmeasured(bench: Bench, measured: Timing): Promise<Timing> {
  const { contender } = measured;
  const command = contender.command.slice(0, contender.command.indexOf('--test'));
  const [timing] = await timeRepeatedly(bench, [{ ...contender, command }]);
  return { ...timing, result: { ...timing.result, ranking: measured.result.ranking } };
}

async function training(bench: Bench, split: Split): Promise<Table> {
  const given = `${JOB} --lambda ${PACKAGE.penalty} --alpha ${PACKAGE.alpha}`;
  const measured = async (job: string): Promise<Timing> => runOnce(bench, fitting(bench, job, split));
  const [brief, long] = [
    await timePackage(bench, split, PACKAGE.iterations),
    await timePackage(bench, split, LONG_RUN),
  ];
  const spark = await timePeer(bench, await onSpark(bench, `implicit -k ${K}`, split.train, ...flagsOf(split, SPARK)));
  const goal = (1 - TOLERANCE) * Math.max(ndcgOf(brief), ndcgOf(spark));
  const ours = await timeUnmeasured(bench, await reaching(bench, given, split, ({ ranking }) => ranking.ndcg >= goal));
  const defaults = await timeUnmeasured(bench, await measured(JOB));
  const rowOf = (timing: Timing): Row => ({
    Program: timing.contender.name,
    Time: seconds(timing.seconds),
    'NDCG@10': atLeast(decimal, ndcgOf(timing), timing === ours ? goal : undefined),
    'Faster than implicit': atLeast(times, brief.seconds / timing.seconds, timing === ours ? 3 : undefined),
    'Faster than Spark': atLeast(times, spark.seconds / timing.seconds, timing === ours ? 15 : undefined),
    Memory: atMost(size, timing.result.peakMemory, [ours, defaults].includes(timing) ? 1e9 : undefined),
    Runs: timing.runs,
  });
  const note = [
    "The peers are given their best settings. The fourth row is given implicit's, and stops at the peers' NDCG.",
    'The last row searches for its own, and runs until it converges. No time includes measuring the model.',
    `These users choose items by popularity alone, so popularity's ${ours.result.ranking.popularity.ndcg.toFixed(4)} is the most to expect.`,
  ].join(' ');
  return { title: `Implicit feedback, k = ${K}`, note, rows: [brief, long, spark, ours, defaults].map(rowOf) };
}

async function topTens(bench: Bench, { train }: Split): Promise<Table> {
  const rows: Row[] = [];
  for (const penalty of [PACKAGE.penalty, LIGHT_PENALTY]) {
    const model = bench.scratch('model');
    const { command } = rankwise(bench, `${JOB} --lambda ${penalty} --alpha ${PACKAGE.alpha} --max-iter 4`, train);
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
  const split = await ratingsSplit(bench);
  yield await training(bench, split);
  yield await topTens(bench, split);
};
