import { expect, it } from 'vitest';
import { generate } from '../../cli/generate/generate.ts';
import { ResultReader } from '../../formats/result-reader.ts';
import { rankwise, resultOf, saveNpy, temporaryFolder } from '../support/command.ts';
import { maxDifference } from '../support/matrices.ts';

const path = temporaryFolder();

it('records the precision, and gives the same answer in each, mapped or in windows', async () => {
  const data = path('small.npy');
  await generate('embeddings', data, { rows: 40_000, cols: 128 });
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
  const data = new Float32Array(800_000 * 64);
  for (let at = 0; at < data.length; at += 997) data[at] = 1 + (at % 64);
  const file = saveNpy(path('long.npy'), { rows: 800_000, cols: 64, values: data }, '<f4');
  const said = async (...flags) => (await rankwise(['pca', file, '-k', 2, '-n', 2, ...flags])).stderr;
  expect(await said()).toContain('--precision single');
  expect(await said('--precision', 'auto')).toBe('');
});
