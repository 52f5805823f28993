/** NMF, CX and a tiny job, against the fastest peer on one machine. */
import { median } from '../cli/scale/median.ts';
import { type Agreement, comparisonRow, rowsOf, SAME_ANCHORS, SAME_CX_ERRORS } from './compare.ts';
import { scikitPca } from './contenders.ts';
import { run } from './process.ts';
import type { Bench, Section } from './setup.ts';
import { atMost, type Row, seconds, times } from './table.ts';
import { pythonPeer, type Result, rankwise, runOnce, timeOnce, timeRepeatedly } from './timing.ts';

/** A run is so short that one disturbance is much of it, and that many cost little. */
const TINY_ROUNDS = 15;

async function bareStart(): Promise<number> {
  const start = performance.now();
  await run([process.execPath, '-e', '0']);
  return (performance.now() - start) / 1000;
}

export const tiny: Section = async function* (bench) {
  const input = await bench.workload('ocean.csv', { rows: 50, cols: 4 });
  const job = rankwise(bench, 'pca -k 2', input, 'default');
  const rounds: { node: number; ours: number }[] = [];
  while (rounds.length < (bench.settings.repeats ?? bench.scaled(TINY_ROUNDS))) {
    rounds.push({ node: await bareStart(), ours: (await runOnce(bench, job)).seconds });
  }
  const [node, ours] = (['node', 'ours'] as const).map((side) => median(rounds, (round) => round[side])[side]);
  const [peer] = await timeRepeatedly(bench, await scikitPca(bench, input, 2, ['full']));
  const row = (Program: string, time: number, target?: number): Row => ({
    Program,
    Time: seconds(time),
    'Over a bare start of Node': atMost(times, time / node, target),
  });
  const rows = [row('node -e 0', node), row(job.name, ours, 4), row(peer.contender.name, peer.seconds)];
  yield { title: 'A tiny job', note: 'PCA of a CSV file of 50 × 4.', rows };
};

/** Both sides stop within this factor of the error at which HALS converges. */
const NEAR_ENOUGH = 1.005;

const SAME_ERROR: Agreement = {
  what: 'error',
  tolerance: NEAR_ENOUGH - 1,
  difference: (ours, theirs) => Math.abs(ours.relativeError / theirs.relativeError - 1),
};

function iterationsTo(target: number, { history }: Result): number {
  return 1 + history.findIndex(({ relativeError }) => relativeError <= target);
}

/** Untimed runs find how few iterations each side needs for one error. Then it is timed with just those. */
async function halsRow(bench: Bench, k: number): Promise<Row> {
  const input = await bench.fashion();
  const [job, inits] = [`nmf -k ${k} --method hals`, ['nndsvd', 'nndsvda']];
  const [own] = await timeOnce(bench, [rankwise(bench, job, input)]);
  const wanted = NEAR_ENOUGH * own.result.relativeError;
  const scikit = (init: string, options: string) =>
    pythonPeer(bench, `scikit-learn cd from ${init}`, `scikit.py ${options} -k ${k} --init ${init}`, input);
  // An iteration costs the same from either start, so a start is followed only while it could be the sooner.
  const traces: Result[] = [];
  for (const init of inits) {
    const limit = Math.min(200, ...traces.map(({ history }) => history.length));
    traces.push(
      (await runOnce(bench, await scikit(init, `nmf-history --max-iter ${limit} --target ${wanted}`))).result,
    );
  }

  // Where scikit-learn settles in a worse minimum, its error is the one to reach.
  const target = Math.max(wanted, Math.min(...traces.map(({ history }) => history[history.length - 1].relativeError)));
  const counts = traces.map((trace) => iterationsTo(target, trace) || Infinity);
  const fewest = Math.min(...counts);
  const peers = [await scikit(inits[counts.indexOf(fewest)], `nmf --max-iter ${fewest}`)];
  const ours = rankwise(bench, `${job} --max-iter ${iterationsTo(target, own.result)}`, input);
  return comparisonRow(bench, { ours, peers, agreement: SAME_ERROR, targets: { ratio: 2 } });
}

export const nmf: Section = async function* (bench) {
  const rows = await rowsOf(bench, {
    'XRAY on events, k = 10': async () => {
      const input = await bench.workload('events.npy');
      const peer = (block: number) => {
        const job = `lapack.py nmf -k 10 --cores ${bench.cores} --block ${block}`;
        return pythonPeer(bench, `LAPACK TSQR, blocks of ${block} rows`, job, input);
      };
      // Columns that are a power of two apart would compete for the same lines of the cache.
      const [ours, peers] = [rankwise(bench, 'nmf -k 10', input), await Promise.all([120, 248, 504].map(peer))];
      return comparisonRow(bench, { ours, peers, agreement: SAME_ANCHORS, targets: { ratio: 2.5 } });
    },
    'HALS on Fashion-MNIST, k = 20': () => halsRow(bench, 20),
  });
  yield { title: 'NMF', rows };
};

export const cx: Section = async function* (bench) {
  const rows = await rowsOf(bench, {
    'ocean, k = 20': async () => {
      const input = await bench.workload('ocean.npy');
      const peers = [await pythonPeer(bench, 'NumPy, mapped', 'lapack.py cx -k 20', input)];
      const ours = rankwise(bench, 'cx -k 20', input);
      return comparisonRow(bench, { ours, peers, agreement: SAME_CX_ERRORS, targets: { ratio: 2 } });
    },
  });
  yield { title: 'CX', rows };
};
