/** Public data against answers from LAPACK. RANKWISE_DATA names the folder that holds both. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseArguments } from '../../cli/arguments.ts';
import { jobCommand } from '../../cli/job-command.ts';
import { runInMemory } from '../../comm/memory.ts';
import { jobNamed } from '../../jobs/registry.ts';
import { runJob } from '../../runtime/run-job.ts';
import { resultOf, saveNpy, temporaryFolder } from '../support/command.ts';
import { maxDifference } from '../support/matrices.ts';

const folder = process.env.RANKWISE_DATA;
const IMAGES = '/usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz';
const expected = folder ? JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8')) : {};
const fashion = temporaryFolder()('fashion.npy');
const isFashion = (line) => line.includes('FASHION');

/** Two ranks are launched by the command. Any other number runs in this process, which costs far less. */
async function resultOn(ranks, words) {
  if (ranks === 2) return resultOf([...words, '-n', ranks]);
  const job = jobNamed(words[0]);
  const [, { operands, options }] = parseArguments(words, [jobCommand(job)]);
  return (await runInMemory(ranks, (comm) => runJob({ job, input: operands, options }, { comm, onEvent() {} })))[0];
}

async function check(line, rankCounts) {
  const [job, file, ...flags] = line.split(' ');
  const { shape, singularValues, explainedVarianceRatio = [], maskedColumns } = expected[line];
  const tolerance = line.includes('--weights') ? 1e-6 : 1e-8;
  for (const ranks of rankCounts) {
    const result = await resultOn(ranks, [job, isFashion(line) ? fashion : join(folder, file), ...flags]);
    expect(result).toMatchObject({ shape, converged: true, ...(maskedColumns && { maskedColumns }) });
    expect(maxDifference(result.singularValues, singularValues)).toBeLessThan(tolerance * singularValues[0]);
    expect(maxDifference(result.explainedVarianceRatio ?? [], explainedVarianceRatio)).toBeLessThan(tolerance);
  }
}

async function checkCx(file) {
  const [one, three] = await Promise.all(
    [1, 3].map((ranks) => resultOn(ranks, ['cx', file, '-k', '10', '--select', '40'])),
  );
  expect(three.selectedColumns).toEqual(one.selectedColumns);
  expect(one.relativeError).toBeLessThan(1.2 * one.bestRelativeError);
}

describe.skipIf(!folder)('public data', () => {
  it.each(Object.keys(expected).filter((line) => !isFashion(line)))('%s', (line) =>
    check(line, line.includes('tables/') ? [1, 2, 3, 7] : [2]),
  );

  it('CX on KOS is near the best', () => checkCx(join(folder, 'text/docword.kos.txt')));

  describe.skipIf(!existsSync(IMAGES))('Fashion-MNIST', () => {
    beforeAll(
      () =>
        void saveNpy(
          fashion,
          { rows: 60_000, cols: 784, values: gunzipSync(readFileSync(IMAGES)).subarray(16) },
          '|u1',
        ),
    );

    it('PCA matches', () => check(Object.keys(expected).find(isFashion), [1, 2, 3, 7]));
    it('CX is near the best', () => checkCx(fashion));
  });
});
