import { expect, it } from 'vitest';
import { parseArguments } from '../../cli/arguments.ts';
import { jobCommand } from '../../cli/job-command.ts';
import { JOBS } from '../../jobs/registry.ts';

const commands = JOBS.map(jobCommand);

it.each([
  ['--mehtod', 'Unknown option --mehtod. Did you mean --method? See'],
  ['--maxIter', 'Unknown option --maxIter. Did you mean --max-iter? See'],
  ['--col', 'Unknown option --col. Did you mean --columns? See'],
  ['--center', 'Unknown option --center. See'],
  ['-z', 'Unknown option -z. See'],
  ['-o', '-o needs a value. See'],
  ['--max-iter', '--max-iter needs a value. See'],
])('names the fault in %s', (word, message) => {
  expect(() => parseArguments(['pca', 'data.csv', word], commands)).toThrow(message);
});
