/** Each job on one rank and on two. */
import { rowsOf } from './duel.ts';
import { race, rankwise, type Timing } from './race.ts';
import type { Bench, Section } from './setup.ts';
import { atLeast, type Row, seconds, times } from './table.ts';

export type Input = 'ocean.npy' | 'events.npy' | 'tweets.npz' | 'fashion';

/** With whether its time goes to arithmetic, rather than to memory traffic or to starting. */
const JOBS: [job: string, input: Input, computeBound: boolean][] = [
  ['pca -k 20 --method covariance', 'ocean.npy', true],
  ['nmf -k 10', 'events.npy', true],
  ['nmf -k 20 --method hals', 'fashion', true],
  ['pca -k 20 --method lanczos', 'ocean.npy', false],
  ['pca -k 10 --method covariance', 'events.npy', false],
  ['cx -k 20', 'ocean.npy', false],
  ['pca -k 50 --method lanczos', 'tweets.npz', false],
];

export function onOneAndTwo(bench: Bench, job: string, input: Input): Promise<Timing[]> {
  return bench.once(`${job} ${input}`, async () => {
    const path = await (input === 'fashion' ? bench.fashion() : bench.workload(input));
    return race(bench, [rankwise(bench, job, path, 1), rankwise(bench, job, path, 2)]);
  });
}

export function jobName(job: string, input: Input): string {
  return `${input === 'fashion' ? 'Fashion-MNIST' : input.split('.')[0]}: \`${job}\``;
}

export const secondRank: Section = async function* (bench) {
  const row = async ([job, input, computeBound]: (typeof JOBS)[number]): Promise<Row> => {
    const [one, two] = await onOneAndTwo(bench, job, input);
    const working = ({ result }: Timing): number => result.seconds.total - result.seconds.launch;
    return {
      'One rank': seconds(one.seconds),
      'Two ranks': seconds(two.seconds),
      Gain: atLeast(times, one.seconds / two.seconds, computeBound ? 1.7 : undefined),
      'Gain without the launch': times(working(one) / working(two)),
    };
  };
  const jobs = JOBS.map((entry) => [jobName(entry[0], entry[1]), () => row(entry)]);
  const note = 'The target is for the jobs whose time goes to arithmetic.';
  yield { title: 'The second rank', note, rows: await rowsOf(bench, Object.fromEntries(jobs)) };
};
