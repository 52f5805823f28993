/** The experiments of Elgamal et al. (2015), section 5, at sizes that fit one machine. */

import type { Bench, Section } from './setup.ts';
import { optimizations } from './spca-optimizations.ts';
import { atMost, decimal, type Figure, type Row, seconds, size, type Table, times, tiny } from './table.ts';
import { type Result, rankwise, timeOnce } from './timing.ts';

const ROWS = 200_000;

/** As in the paper, where MLlib's covariance matrix no longer fits beyond it. */
const WIDEST_COVARIANCE = 6000;

const METHODS = { spca: ' --max-iter 10', covariance: '', randomized: '' };

function tweets(bench: Bench, rows: number, cols?: number): Promise<string> {
  return bench.workload('tweets.npz', { rows: bench.scaled(rows), ...(cols && { cols }) });
}

/** The share of the greatest possible variance that the components miss. */
function shortfall(found: Result, exact: Result): Figure {
  const variance = ({ singularValues }: Result): number => singularValues.reduce((sum, value) => sum + value ** 2, 0);
  return tiny(Math.abs(1 - variance(found) / variance(exact)));
}

async function byColumns(bench: Bench): Promise<Table> {
  const rows: Row[] = [];
  for (const cols of bench.settings.quick ? [1000, 7000] : [1000, 2000, 6000, 20_000, 70_000]) {
    const input = await tweets(bench, ROWS, cols);
    const methods = Object.entries(METHODS).filter(([method]) => method !== 'covariance' || cols <= WIDEST_COVARIANCE);
    const jobs = ['lanczos', ...methods.map((entry) => entry.join(''))].map((method) => `pca -k 50 --method ${method}`);
    const timings = await timeOnce(
      bench,
      jobs.map((job) => rankwise(bench, job, input)),
    );
    for (const { result, seconds: time } of timings) {
      rows.push({
        Columns: cols,
        Method: result.method,
        Time: seconds(time),
        'Private memory, a rank': size(result.peakMemory),
        'Bytes sent': size(result.bytesSent),
        'Variance missed': result.method === 'lanczos' ? undefined : shortfall(result, timings[0].result),
      });
    }
  }
  const shape = `${bench.scaled(ROWS).toLocaleString('en-US')} rows`;
  const note = `Figures 7 and 8, on ${shape} of tweets at k = 50. sPCA stops at ten iterations, as in the paper.`;
  return { title: 'sPCA: time and memory against the columns', note, rows };
}

async function accuracyInTime(bench: Bench): Promise<Table> {
  const input = await bench.workload('tweets.npz');
  const [ideal, plain, guessed] = await timeOnce(
    bench,
    ['--max-iter 25', '--max-iter 10', '--max-iter 10 --smart-guess'].map((options) =>
      rankwise(bench, `spca -k 50 ${options}`, input),
    ),
  );
  const last = ({ history }: Result): Record<string, number> => history[history.length - 1];
  // The history's clock starts with the first iteration, so the time before it is added: the smart guess is in there.
  const columns = (name: string, { result }: typeof plain, i: number): Row => {
    const { history, seconds: phases } = result;
    if (!history[i]) return {};
    const before = phases.total - phases.launch - phases.write - last(result).seconds;
    const error = history[i].reconstructionError;
    return {
      [`${name}: time`]: seconds(before + history[i].seconds),
      [`${name}: error`]: decimal(error),
      [`${name}: over the ideal`]: times(error / last(ideal.result).reconstructionError),
    };
  };
  const rows = plain.result.history.map((_, i) => ({
    Iteration: i + 1,
    ...columns('Random start', plain, i),
    ...columns('Smart guess', guessed, i),
  }));
  const note =
    "Figure 5, on tweets at k = 50. The error is the paper's: the 1-norm of the reconstruction error on sampled rows, over their own. The ideal is that after 25 iterations.";
  return { title: 'sPCA: accuracy against time', note, rows };
}

async function traffic(bench: Bench): Promise<Table> {
  const inputs = [await tweets(bench, ROWS / 10), await tweets(bench, ROWS), await bench.workload('tweets.npz')];
  const timings = await timeOnce(
    bench,
    inputs.map((input) => rankwise(bench, 'spca -k 50 --max-iter 3', input, 2)),
  );
  const sent = timings.map(({ result }) => result.history[1].bytesSent);
  const rows = timings.map(({ result: { shape, k } }, i) => ({
    Rows: shape[0],
    'Bytes that a rank sends in an iteration': size(sent[i]),
    'Over the first': atMost(times, sent[i] / sent[0], 1),
    'Size of X, were it stored': size(8 * shape[0] * k),
  }));
  return { title: 'sPCA: bytes exchanged', note: 'On tweets at k = 50, with two ranks.', rows };
}

export const spca: Section = async function* (bench) {
  for (const experiment of [byColumns, accuracyInTime, traffic, optimizations]) yield await experiment(bench);
};
