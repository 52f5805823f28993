import { expect, it } from 'vitest';
import { parseArguments } from '../../cli/arguments.ts';
import { jobCommand } from '../../cli/job-command.ts';
import { JOBS } from '../../jobs/registry.ts';

const commands = JOBS.map(jobCommand);

it.each([
  ['--mehtod', 'Unknown option --mehtod. Did you mean --method? See'],
  ['--maxIter', 'Unknown option --maxIter. Did you mean --max-iter? See'],
  ['--col', 'Unknown option --col. Did you mean --columns? See'],
  ['--n_components', 'Did you mean -k? See'],
  ['--var', 'Did you mean --dataset? See'],
  ['--sheet', 'Did you mean --dataset? See'],
  ['--bfile', 'Name the file with no flag before it. See'],
  ['--rotate', '--rotate needs a value: varimax. See'],
  ['--center', 'Unknown option --center. See'],
  ['-z', 'Unknown option -z. See'],
  ['-o', '-o needs a value. See'],
  ['--max-iter', '--max-iter needs a value. See'],
])('names the fault in %s', (word, message) => {
  expect(() => parseArguments(['pca', 'data.csv', word], commands)).toThrow(message);
});

it.each([
  ['eof', 'Did you mean pca?'],
  ['tranform', 'Did you mean transform?'],
  [import.meta.filename, 'Put one before the file'],
  ['plot', 'Start with one of pca, spca'],
])('finds a remedy for the command %s', (word, message) => {
  expect(() => parseArguments([word], commands)).toThrow(message);
});

it('takes a long flag with one dash', () => {
  const [, { options }] = parseArguments('pca data.csv -np 2 -map-by node -scale'.split(' '), commands);
  expect(options).toEqual({ ranks: 2, mapBy: 'node', scale: true });
});
