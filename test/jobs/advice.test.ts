/** What a job says to someone whose first command was not quite the one that they wanted. */
import { expect, it } from 'vitest';
import { generate } from '../../cli/generate/generate.ts';
import { summarize } from '../../cli/summary.ts';
import { nmf, pca } from '../../index.ts';
import { pcaJob } from '../../jobs/pca.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';
import { write } from '../support/datasets.ts';
import { HERE } from '../support/jobs.ts';
import { gaussian } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const rows = gaussian(30, 3).to2DArray();
const table = write('sugar.csv', 'sugar,a,b,c\n', ...rows.map((row, i) => `${(i * 37) % 101},${row}\n`));

it('names a column that dominates the first component', async () => {
  const model = await pca(table, { k: 2, ...HERE });
  expect(summarize(pcaJob, model)).toMatch(/Component 1 is dominated by "sugar". Add --scale/);
  for (const options of [{ scale: true }, { exclude: 'sugar' }]) {
    expect(await pca(table, { k: 2, ...options, ...HERE })).not.toHaveProperty('dominantColumn');
  }
});

it('says how to colour by a column of numbers', async () => {
  await refusal(pca(table, { k: 2, colorBy: 'sugar', ...HERE }), /"sugar" is in it. Leave it out with --exclude/);
  const { rowGroups } = await pca(table, { k: 2, colorBy: 'sugar', exclude: 'sugar', ...HERE });
  expect(rowGroups.slice(0, 3)).toEqual(['0', '37', '74']);
});

it('offers remedies for a missing value that suit the job and the input', async () => {
  await generate('genotypes', path('cohort.bed'), { rows: 40, cols: 100 });
  await refusal(pca(path('cohort.bed'), { k: 2, ...HERE }), /Add --prepare genotype/);
  const model = await pca(rows, { k: 2 });
  await refusal(model.transform([[1, null, 3]]), /0\. Use --missing drop [^-]*, or --missing ppca [^-]*$/);
});

it('offers hals before xray starts on many columns', async () => {
  const size = 2000;
  const places = Array.from({ length: size + 1 }, (_, i) => i);
  const identity = { data: Array(size).fill(1), indices: places.slice(0, -1), indptr: places, shape: [size, size] };
  const said = [];
  // So little memory ends the job before its work.
  await refusal(nmf(identity, { k: 2, memory: '1K', ...HERE, onWarning: (message) => said.push(message) }), /hals/);
  expect(said).toEqual([expect.stringContaining('--method hals is much faster')]);
});

it('points to the figures, tells a folder from a file, and asks for the model first', async () => {
  const out = path('scores.csv');
  const { stdout } = await rankwise(['pca', table, '-k', 2, '-o', out]);
  expect(stdout).toMatch(/Saved in .*\nThat is a folder.*--csv.*\nThe figures are in .*scores.csv.report.html\n$/);
  const swapped = await rankwise(['transform', table, out]);
  expect(swapped).toMatchObject({ status: 2, stderr: expect.stringMatching(/Name the model, .*scores.csv, first/) });
});
