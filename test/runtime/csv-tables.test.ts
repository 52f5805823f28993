import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { ResultReader } from '../../formats/result-reader.ts';
import { writeNpy } from '../../formats/result-sink.ts';
import { cx, nmf, pca, qr, svd } from '../../index.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';

const path = temporaryFolder();
const ROWS = 20_000;
const value = (i, j) => 1.5 + Math.sin(i * (j + 1)) / (j + 1);
const matrix = Array.from({ length: 12 }, (_, i) => [0, 1, 2].map((j) => value(i, j)));

function table(...names) {
  const lines = readFileSync(path(...names), 'utf8').split('\n');
  return lines.slice(0, -1).map((line) => line.split(','));
}

function numbers([, ...records]) {
  return Float64Array.from(records.flatMap((record) => record.slice(1).map(Number)));
}

beforeAll(() => {
  const records = Array.from({ length: ROWS }, (_, i) => [`@site ${i}`, value(i, 0), value(i, 1), value(i, 2)]);
  writeFileSync(path('named.csv'), ['site,=1+1,Größe,plain', ...records].join('\n'));
});

it('labels the rows, columns and components of a PCA, and keeps every digit', async () => {
  const { status } = await rankwise(['pca', path('named.csv'), '-k', 2, '-n', 2, '--csv', '-o', path('pca')]);
  expect(status).toBe(0);
  const saved = new ResultReader(path('pca'));
  const scores = table('pca', 'scores.csv');
  expect(scores[0]).toEqual(['site', 'PC1', 'PC2']);
  expect(scores.slice(1).filter(([name], i) => name === `'@site ${i}`)).toHaveLength(ROWS);
  expect(Buffer.from(numbers(scores).buffer).equals(Buffer.from(saved.array('scores').values.buffer))).toBe(true);
  expect(table('pca', 'components.csv')[0]).toEqual(['\uFEFFcomponent', "'=1+1", 'Größe', 'plain']);
  expect(table('pca', 'mean.csv')[3]).toEqual(['plain', String(saved.array('mean').values[2])]);
  expect(table('pca', 'spectrum.csv')[2].slice(0, 2)).toEqual(['PC2', String(saved.summary.singularValues[1])]);
  expect(saved.summary.files).toContain('scores.csv');
});

it.each([
  ['pca', pca, { k: 2, scale: true }],
  ['svd', svd, { k: 2 }],
  ['qr', qr, {}],
  ['nmf', nmf, { k: 2 }],
  ['cx', cx, { k: 2, cur: true }],
])('gives each array of %s a table with the same values', async (name, job, options) => {
  const out = path(`all-${name}`);
  await job(matrix, { ...options, out, csv: true, report: false });
  const arrays = readdirSync(out).flatMap((file) => /^(.*)\.npy$/.exec(file)?.[1] ?? []);
  expect(arrays.length).toBeGreaterThan(1);
  for (const array of arrays) {
    const records = table(`all-${name}`, `${array}.csv`);
    const { shape, values } = new ResultReader(out).array(array);
    expect(numbers(records)).toEqual(values.map((entry) => entry + 0));
    expect(records[0]).toHaveLength(1 + (shape[1] ?? 1));
  }
});

it('names the chosen rows and columns of CUR', async () => {
  const model = await cx(path('named.csv'), { k: 1, cur: true, columns: 'plain', out: path('cur'), csv: true });
  const [headings, [name]] = table('cur', 'u.csv');
  expect(headings).toEqual(['column', ...model.selectedRows.map((row) => `'@site ${row}`)]);
  expect(name).toBe('plain');
});

it('names the points of a grid', async () => {
  const images = Float64Array.from({ length: 5 * 6 }, (_, i) => value(i, i));
  writeNpy(localFiles, path('grid.npy'), [5, 2, 3], images);
  await pca(path('grid.npy'), { k: 1, out: path('grid'), csv: true });
  expect(table('grid', 'mean.csv')[4][0]).toBe('axis 1=1 axis 2=0');
});

it('needs a folder', () => expect(pca(matrix, { k: 1, csv: true })).rejects.toThrow('Name one with -o'));
