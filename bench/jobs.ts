/** Each job on its workload, against the fastest peer on one machine. */
import { mpiPca, scikitPca } from './contenders.ts';
import { type Agreement, duel, rowsOf, SAME_ANCHORS, SAME_CX_ERRORS, SAME_VALUES } from './duel.ts';
import { heat, pythonPeer, type Result, race, rankwise } from './race.ts';
import type { Bench, Section } from './setup.ts';
import { atMost, type Row, seconds } from './table.ts';

const RANK_MEMORY = 300e6;

export const pca: Section = async function* (bench) {
  const againstScikit = async (input: string, k: number, solvers: string[], ratio?: number, memory?: number) => {
    const [ours, peers] = [rankwise(bench, `pca -k ${k}`, input), await scikitPca(bench, input, k, solvers)];
    return duel(bench, { ours, peers, agreement: SAME_VALUES, targets: { ratio, memory } });
  };
  const dense = ['covariance_eigh', 'arpack', 'randomized'];
  const rows = await rowsOf(bench, {
    'ocean, k = 20': async () => {
      const input = await bench.workload('ocean.npy');
      const [ours, peers] = [rankwise(bench, 'pca -k 20', input), [await mpiPca(bench, input, 20)]];
      return duel(bench, { ours, peers, agreement: SAME_VALUES, targets: { ratio: 4, memory: RANK_MEMORY } });
    },
    'events, k = 10': async () => againstScikit(await bench.workload('events.npy'), 10, dense, 1.5, RANK_MEMORY),
    'Fashion-MNIST, k = 50': async () => againstScikit(await bench.fashion(), 50, dense, 1.5, RANK_MEMORY),
    'tweets, k = 50': async () => againstScikit(await bench.workload('tweets.npz'), 50, ['arpack'], 2.5),
  });
  yield { title: 'PCA', rows };
};

export const tiny: Section = async function* (bench) {
  const input = await bench.workload('ocean.csv', { rows: 50, cols: 4 });
  const [peer] = await scikitPca(bench, input, 2, ['full']);
  const timings = await race(bench, [rankwise(bench, 'pca -k 2', input, 'default'), peer]);
  const rows = timings.map(({ contender, seconds: time }) => ({
    Program: contender.name,
    Time: atMost(seconds, time, contender === peer ? undefined : 0.5),
  }));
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
  const [own] = await heat(bench, [rankwise(bench, job, input)]);
  const wanted = NEAR_ENOUGH * own.result.relativeError;
  const scikit = (init: string, options: string) =>
    pythonPeer(bench, `scikit-learn cd from ${init}`, `scikit.py ${options} -k ${k} --init ${init}`, input);
  const trace = `nmf-history --max-iter 200 --target ${wanted}`;
  const traces = await heat(bench, await Promise.all(inits.map((init) => scikit(init, trace))));

  // Where scikit-learn settles in a worse minimum, its error is the one to reach.
  const reached = traces.map(({ result }) => result.history[result.history.length - 1].relativeError);
  const target = Math.max(wanted, Math.min(...reached));
  const peers = inits.flatMap((init, i) => {
    const count = iterationsTo(target, traces[i].result);
    return count > 0 ? scikit(init, `nmf --max-iter ${count}`) : [];
  });
  const ours = rankwise(bench, `${job} --max-iter ${iterationsTo(target, own.result)}`, input);
  return duel(bench, { ours, peers: await Promise.all(peers), agreement: SAME_ERROR, targets: { ratio: 2 } });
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
      return duel(bench, { ours, peers, agreement: SAME_ANCHORS, targets: { ratio: 2 } });
    },
    'HALS on Fashion-MNIST, k = 20': () => halsRow(bench, 20),
  });
  yield { title: 'NMF', rows };
};

export const cx: Section = async function* (bench) {
  const rows = await rowsOf(bench, {
    'ocean, k = 20': async () => {
      const input = await bench.workload('ocean.npy');
      const peers = [
        await pythonPeer(bench, 'NumPy, mapped', 'lapack.py cx -k 20 --reader mmap', input),
        await pythonPeer(bench, 'NumPy, loaded', 'lapack.py cx -k 20', input),
      ];
      const ours = rankwise(bench, 'cx -k 20', input);
      return duel(bench, { ours, peers, agreement: SAME_CX_ERRORS, targets: { ratio: 3 } });
    },
  });
  yield { title: 'CX', rows };
};
