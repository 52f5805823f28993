import { expect, it } from 'vitest';
import { ResultReader } from '../../formats/result-reader.ts';
import { rankwise, resultOf, temporaryFolder } from '../support/command.ts';
import { maxDifference } from '../support/matrices.ts';

const path = temporaryFolder();
const generated = async (name, ...flags) => {
  await rankwise(['generate', 'embeddings', path(name), ...flags]);
  return path(name);
};

it('records the precision, and gives the same answer in each, mapped or in windows', async () => {
  const data = await generated('small.npy', '--rows', 40_000, '--cols', 128);
  const run = async (name, ...flags) => {
    const summary = await resultOf(['pca', data, '-k', 16, '-o', path(name), '--no-report', ...flags]);
    return { ...summary, scores: new ResultReader(path(name)).matrix('scores') };
  };
  const exact = await run('double', '--precision', 'double', '-n', 1);
  for (const [precision, bound, flags] of [
    ['auto', 1e-8, ['-n', 3]],
    ['single', 1e-6, ['-n', 2, '--precision', 'single', '--memory', '16M']],
  ]) {
    const found = await run(precision, ...flags);
    expect(found.precision).toBe(precision);
    expect(maxDifference(found.singularValues, exact.singularValues) / exact.singularValues[15]).toBeLessThan(bound);
    expect(maxDifference(found.scores, exact.scores)).toBeLessThan(1000 * bound);
  }
  expect(exact.precision).toBe('double');
});

it('mentions single for a long job on float32, unless a precision was chosen', async () => {
  const data = await generated('long.npy', '--rows', 800_000, '--cols', 64);
  const said = async (...flags) => (await rankwise(['pca', data, '-k', 2, '-n', 2, ...flags])).stderr;
  expect(await said()).toContain('--precision single');
  expect(await said('--precision', 'auto')).not.toContain('--precision single');
});
