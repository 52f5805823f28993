/** Each job on one rank and on two. */
import { rowsOf } from './compare.ts';
import type { Bench, Section } from './setup.ts';
import { atLeast, type Row, seconds, times } from './table.ts';
import { rankwise, type Timing, timeRepeatedly } from './timing.ts';

export type Input = 'ocean.npy' | 'events.npy' | 'tweets.npz' | 'fashion';

/** The least gain of a job whose time goes to arithmetic, rather than to memory traffic or to starting. */
const COMPUTE_BOUND = 1.7;

const JOBS: [job: string, input: Input, target?: number][] = [
  ['pca -k 20 --method covariance', 'ocean.npy', COMPUTE_BOUND],
  ['nmf -k 10', 'events.npy', COMPUTE_BOUND],
  ['nmf -k 20 --method hals', 'fashion', COMPUTE_BOUND],
  ['pca -k 20 --method lanczos', 'ocean.npy'],
  ['pca -k 10 --method covariance', 'events.npy'],
  ['cx -k 20', 'ocean.npy'],
  ['pca -k 50 --method lanczos', 'tweets.npz', 1.5],
];

export function onOneAndTwo(bench: Bench, job: string, input: Input): Promise<Timing[]> {
  return bench.once(`${job} ${input}`, async () => {
    const path = await (input === 'fashion' ? bench.fashion() : bench.workload(input));
    return timeRepeatedly(bench, [rankwise(bench, job, path, 1), rankwise(bench, job, path, 2)]);
  });
}

export function jobName(job: string, input: Input): string {
  return `${input === 'fashion' ? 'Fashion-MNIST' : input.split('.')[0]}: \`${job}\``;
}

export const secondRank: Section = async function* (bench) {
  const row = async ([job, input, target]: (typeof JOBS)[number]): Promise<Row> => {
    const [one, two] = await onOneAndTwo(bench, job, input);
    const working = ({ result }: Timing): number => result.seconds.total - result.seconds.launch;
    return {
      'One rank': seconds(one.seconds),
      'Two ranks': seconds(two.seconds),
      Gain: atLeast(times, one.seconds / two.seconds, target),
      'Gain without the launch': times(working(one) / working(two)),
    };
  };
  const jobs = JOBS.map((entry) => [jobName(entry[0], entry[1]), () => row(entry)]);
  const note = 'The targets are for the jobs whose time goes to arithmetic, and for sparse data.';
  yield { title: 'The second rank', note, rows: await rowsOf(bench, Object.fromEntries(jobs)) };
};
