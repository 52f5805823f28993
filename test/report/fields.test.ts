import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { ResultReader } from '../../formats/result-reader.ts';
import { nmf, pca } from '../../index.ts';
import { presentationOf } from '../../jobs/presentation.ts';
import { coloringOf } from '../../report/groups.ts';
import { drawReport } from '../../report/index.ts';
import { temporaryFolder } from '../support/command.ts';
import { write, writeNpy } from '../support/datasets.ts';
import { HERE, inRanks } from '../support/jobs.ts';
import { gaussian } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();

function pageOf(folder) {
  const result = new ResultReader(folder, localFiles);
  return drawReport(result, presentationOf(result.summary));
}

async function pageWithGrid(name, shape, grid) {
  const model = await pca(gaussian(...shape).to2DArray(), { k: 2, ...HERE });
  await Object.assign(model, { grid }).save(path(name), { report: false });
  return pageOf(path(name));
}

const axis = (name, length, first, step) => ({
  name,
  length,
  coordinates: Array.from({ length }, (_, i) => first + i * step),
});

it('colours the scores by a column of labels, which stay text', async () => {
  const kinds = ['<b>', 'T cell', ''];
  const lines = gaussian(200, 3)
    .to2DArray()
    .map((row, i) => `${kinds[i % 3]},${row.with(0, i === 7 ? '' : row[0])}\n`);
  const table = write('kinds.csv', 'kind,a,b,c\n', ...lines);
  const model = await inRanks(3, pca, table, { k: 2, colorBy: 'kind', missing: 'drop', out: path('kinds') });
  expect(model.rowGroups).toEqual(lines.map((_, i) => kinds[i % 3]).toSpliced(7, 1));
  expect(pageOf(path('kinds'))).toMatch(/&#60;b&#62;<.*T cell<.*\(none\)<.*Coloured by kind/s);
  await refusal(pca(table, { k: 1, colorBy: 'type', ...HERE }), /has no "type". Choose from "?kind/);
});

it('gives many numbers a scale, and greys the smallest of many groups', () => {
  const numbers = coloringOf(
    Array.from({ length: 60 }, (_, i) => `${i}`),
    'depth',
  );
  expect([numbers.key[0][0], numbers.key[5][0], new Set(numbers.colors).size]).toEqual(['0 to 10', '50 to 59', 6]);
  const groups = coloringOf([...'zzabcdefghijklmn'], 'type');
  expect(groups.key.slice(-2).map(([name]) => name)).toEqual(['z', '3 others']);
});

it('draws coasts on a wide map alone', async () => {
  const grid = (step) => ({
    rowAxis: { name: 't', length: 5 },
    columnAxes: [axis('lat', 6, -2.5 * step, step), axis('lon', 12, 0, step)],
  });
  expect(await pageWithGrid('globe', [5, 72], grid(30))).toMatch(/class="coast"[^>]* d="M[^"]{5000}/);
  expect(await pageWithGrid('bay', [5, 72], grid(1))).not.toContain('class="coast"');
});

it("draws a cube's scores as images, and its components as lines", async () => {
  const sampleAxes = [
    { name: 'line', length: 410 },
    { name: 'sample', length: 6 },
  ];
  const grid = { rowAxis: { name: 'row', length: 2460 }, sampleAxes, columnAxes: [{ name: 'band', length: 5 }] };
  const page = await pageWithGrid('cube', [2460, 5], grid);
  expect(page).toMatch(/Across the 5 columns.*410 × 6 grid, sampled every 3 cells/s);
  expect(readFileSync(path('cube', 'labels.json'), 'utf8')).toContain('sampleAxes');
});

it("draws the weights of a cube's NMF as images, and names anchors by their positions", async () => {
  const pixels = gaussian(12, 5)
    .to2DArray()
    .map((row) => row.map(Math.abs));
  await nmf(writeNpy('pixels.npy', pixels, [3, 4, 5]), { k: 2, samples: [0, 1], out: path('unmixed'), ...HERE });
  expect(pageOf(path('unmixed'))).toMatch(/>1: column \d<.*Rows of H.*Columns of W.*3 × 4 grid/s);
});

it('gives the options as they would be typed', async () => {
  const options = { where: ['0=1:', '1=:39'], transpose: false, weights: Array(40).fill(1) };
  await pca(gaussian(6, 50).to2DArray(), { k: 1, ...options, out: path('typed'), ...HERE });
  expect(pageOf(path('typed'))).toMatch(/--where 0=1: --where 1=:39 --no-transpose --weights (1,){20}…\n/);
});
