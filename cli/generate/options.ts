/** The synthetic workloads' names, default sizes and options, apart from the code that makes them. */
import { InputError } from '../../base/errors.ts';
import { choice, flag, number, type Values, whole } from '../../jobs/options/declare.ts';
import { OUTPUT, SOLVER } from '../../jobs/options/shared.ts';

export const WORKLOADS = {
  ocean: { rows: 40_000, cols: 4000, rank: 400, perRow: undefined },
  events: { rows: 1_000_000, cols: 192, rank: 10, perRow: undefined },
  embeddings: { rows: 500_000, cols: 768, rank: 768, perRow: undefined },
  tweets: { rows: 1_000_000, cols: 70_000, rank: 100, perRow: 10 },
  climate: { rows: 480, cols: 72 * 144, rank: 6, perRow: undefined },
  scene: { rows: 256 * 256, cols: 120, rank: 5, perRow: undefined },
  cells: { rows: 60_000, cols: 20_000, rank: 30, perRow: 55_000_000 / 60_000 },
  genotypes: { rows: 5000, cols: 60_000, rank: 8, perRow: undefined },
  ratings: { rows: 71_567, cols: 10_681, rank: 10, perRow: 10_000_000 / 71_567 },
  plays: { rows: 25_000, cols: 10_000, rank: 100, perRow: 100 },
};

export type WorkloadName = keyof typeof WORKLOADS;

export function workloadNamed(name: string): WorkloadName {
  if (Object.hasOwn(WORKLOADS, name)) return name as WorkloadName;
  throw new InputError(`"${name}" is not a workload. Choose from ${Object.keys(WORKLOADS).join(', ')}.`);
}

function side(help: string) {
  return number(help, 'a whole number from 1 to 2147483647', (value) => value >= 1 && value === (value | 0));
}

export const SIZE = {
  rows: side("Number of rows, or of users (default: the workload's)"),
  cols: side('Number of columns, or of items'),
  rank: whole('Number of directions, topics, types or the like that are planted', 1),
  entries: whole('Number of non-zeros of tweets or cells (roughly), or of ratings or plays (exactly)', 1),
};

export const GENERATE = {
  ...SIZE,
  dtype: choice('Type of the numbers in a .npy file (default: float64 for ocean and events, else float32)', [
    'float32',
    'float64',
  ]),
  seed: SOLVER.seed,
  force: flag('Replace the file if it exists'),
  quiet: OUTPUT.quiet,
};

export type GenerateOptions = Values<typeof GENERATE>;

export type Dtype = NonNullable<GenerateOptions['dtype']>;
