import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { cx, loadModel, nmf, pca, qr, svd, transform } from '../../index.ts';
import { rankwise, resultOf, saveNpy, temporaryFolder } from '../support/command.ts';
import { fixture, write } from '../support/datasets.ts';
import { distance, HERE, inRanks, libsvmText, withGaps } from '../support/jobs.ts';
import { gaussian, mapEntries, maxDifference } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const a = mapEntries(gaussian(60, 14), (x, _, j) => (x > -0.3 ? (1 + x) * (1 + j / 3) : 0));
const rows = a.to2DArray();
const weights = rows[0].map((_, j) => j / 4);
const dense = saveNpy(path('a.npy'), a);
const inputs = { dense, sparse: write('a.libsvm', libsvmText(rows)) };
const gappy = withGaps(rows, 0.04);
let folders = 0;

/** Trains on two ranks, and transforms the same input on three, with no option repeated. */
async function roundTrip(job, input, options) {
  const out = path(`model-${folders++}`);
  const model = await inRanks(2, job, input, { k: 4, ...options, out });
  const parts = await runInMemory(3, (comm) => transform(out, input, { ...HERE, comm }));
  return { model, scores: parts.flatMap(({ scores }) => scores.to2DArray()) };
}

describe.each(Object.entries(inputs))('the %s training data gives the stored scores', (kind, input) => {
  const methods = ['covariance', 'lanczos', 'tsqr', 'randomized', 'spca'];
  const options = [
    {},
    { scale: true, whiten: true },
    { weights, rotate: 'varimax' },
    { scale: true, weights, rotate: 'varimax', whiten: true },
    { transpose: true },
    { exclude: '0,5' },
    { columns: '13,2-7', k: undefined, variance: 0.7 },
    { maxIter: 1, slack: 0, tol: 1e-15 },
  ];

  it.each(methods)('of PCA by %s', async (method) => {
    const all = kind === 'dense' || method === 'lanczos';
    for (const option of all ? options : options.filter(({ rotate, whiten }) => rotate && whiten)) {
      const { model, scores } = await roundTrip(pca, input, { method, ...option });
      expect(distance(scores, model.scores), JSON.stringify(option)).toBeLessThan(1e-12);
      if (option.maxIter && ['randomized', 'spca'].includes(method)) expect(model.converged).toBe(false);
    }
  });

  it.each(methods)('of the SVD by %s, which are U·Σ', async (method) => {
    for (const option of [{}, { transpose: true, maxIter: 1, slack: 0 }]) {
      const { model, scores } = await roundTrip(svd, input, { method, ...option });
      expect(distance(scores, model.u.mulRowVector(model.singularValues))).toBeLessThan(1e-11);
    }
  });

  it.each([{ method: 'xray' }, { method: 'spa' }, { method: 'hals' }, { method: 'hals', maxIter: 2 }])(
    'of NMF with %o',
    async (option) => {
      const { model, scores } = await roundTrip(nmf, input, option);
      expect(distance(scores, model.w)).toBeLessThan(1e-10);
    },
  );

  it.each([{}, { select: 7, cur: true, sampling: 'top' }])('of CX with %o', async (option) => {
    const { model, scores } = await roundTrip(cx, input, option);
    expect(distance(scores, model.c)).toBe(0);
  });
});

it.each([
  [pca, 'scores', gappy, { missing: 'drop', scale: true }],
  [pca, 'scores', gappy, { missing: 'ppca' }],
  [pca, 'scores', gappy, { missing: 'ppca', maxIter: 1, scale: true, weights, rotate: 'varimax', whiten: true }],
  [pca, 'scores', gappy, { missing: 'ppca', k: 14 }],
  [pca, 'scores', rows.map((row) => [row[0], row[1], row[0] + row[1], 14.62]), { scale: true, whiten: true }],
  [pca, 'scores', rows, { columns: '13,1-12,0' }],
  [nmf, 'w', gaussian(30, 6).to2DArray(), { negative: 'clip', method: 'hals' }],
  [nmf, 'w', gaussian(30, 6).to2DArray(), { negative: 'clip' }],
  [cx, 'c', gappy, { missing: 'drop' }],
])('keeps to how the model treated its input, case %#', async (job, stored, input, options) => {
  const { model, scores } = await roundTrip(job, input, options);
  expect(distance(scores, model[stored])).toBeLessThan(1e-11);
});

it('gives the stored scores when Lanczos reaches its limit', async () => {
  const { model, scores } = await roundTrip(pca, gaussian(150, 120).to2DArray(), { method: 'lanczos', maxIter: 1 });
  expect(model.converged).toBe(false);
  expect(distance(scores, model.scores)).toBeLessThan(1e-12);
});

it('loses no digits to a large mean, dense or sparse', async () => {
  const far = rows.map((row, i) => [1e9 + (i % 3), ...row]);
  for (const input of [far, write('far.libsvm', libsvmText(far))]) {
    const { model, scores } = await roundTrip(pca, input, {});
    expect(distance(scores, model.scores)).toBeLessThan(1e-12);
  }
});

it('solves non-negative least squares for rows that it has not seen', async () => {
  const model = await nmf(rows, { k: 5, method: 'hals', ...HERE });
  const fresh = new Matrix(mapEntries(gaussian(40, 14, 9), (x) => Math.max(0, x)).to2DArray());
  const w = await model.transform(fresh);
  const slopes = w.mmul(model.h).sub(fresh).mmul(model.h.transpose());
  expect(w.min()).toBe(0);
  expect(slopes.min()).toBeGreaterThan(-1e-11);
  expect(slopes.mul(w).abs().max()).toBeLessThan(1e-11);
});

describe('the inverse', () => {
  it.each([
    [pca, { scale: true, whiten: true, weights: weights.map((weight) => weight + 1), rotate: 'varimax' }],
    [svd, {}],
    [nmf, {}],
    [cx, {}],
  ])('gives the rows back at full rank, case %#', async (job, options) => {
    const model = await job(rows, { k: 14, ...options, ...HERE });
    expect(distance(await model.inverseTransform(await model.transform(rows)), rows)).toBeLessThan(1e-10);
  });

  it('takes rows of data too, and gives the mean where the weight is zero', async () => {
    const model = await pca(rows, { k: 3, weights });
    const rebuilt = await model.inverseTransform(model.scores);
    expect(distance(await model.inverseTransform(rows, HERE), rebuilt)).toBeLessThan(1e-12);
    expect(new Set(rebuilt.getColumn(0))).toEqual(new Set([model.mean[0]]));
    await refusal(model.inverseTransform([[1, 2]]), /--inverse takes 3 columns of scores.* has 2 columns/);
  });
});

it('runs from the command, on launched ranks', async () => {
  const [out, scores, rebuilt] = ['cli-model', 'cli-scores', 'cli-rebuilt'].map((name) => path(name));
  const model = await inRanks(1, pca, dense, { k: 14, out });
  const { stdout, stderr } = await rankwise(['transform', out, dense, '-n', 2, '-o', scores, '--csv']);
  expect([stderr, stdout]).toEqual(['', expect.stringContaining('Scores: 60 × 14')]);
  expect(distance((await loadModel(scores)).scores, model.scores)).toBeLessThan(1e-12);
  const result = await resultOf(['transform', out, `${scores}/scores.csv`, '--inverse', '-n', 2, '-o', rebuilt]);
  expect(result).toMatchObject({ command: 'transform', method: 'pca', shape: [60, 14], inverse: true, warnings: [] });
  expect(distance((await loadModel(rebuilt)).reconstruction, rows)).toBeLessThan(1e-12);
});

it('refuses what it cannot use', async () => {
  const model = await pca(rows, { k: 2 });
  await refusal(model.transform(gappy), /is missing .*--missing drop.*--missing ppca/);
  await refusal(model.transform([rows[0].with(3, Infinity)]), /row 0, column 3 is Infinity/);
  await refusal(model.transform(rows, { negative: 'clip' }), /applies to a model from nmf/);
  await refusal((await svd(rows, { k: 2 })).transform(rows, { missing: 'ppca' }), /needs a model from pca/);
  await refusal((await nmf(rows, { k: 2, ...HERE })).transform([rows[0].with(3, -1)]), /--negative clip/);
  await refusal(transform(await qr(rows), rows), /is a result of qr/);
  await refusal(transform(model, undefined, HERE), /Name an input/);
  await refusal(loadModel(path('absent')), /not a rankwise result/);
});

describe('folders of format 1', () => {
  const expected = JSON.parse(readFileSync(fixture('format-1/expected.json'), 'utf8'));

  it.each(Object.keys(expected))('%s opens, and transforms as it always did', async (name) => {
    const { input, scores, reconstruction } = expected[name];
    const model = await loadModel(fixture(`format-1/${name}`));
    expect(model).toMatchObject({ format: 1, command: name.split('-')[0] });
    expect(distance(await model.transform(fixture(`format-1/${input}`), HERE), scores)).toBeLessThan(1e-10);
    const rebuilt = (await model.inverseTransform(scores)).to1DArray();
    const zeroed = (values) => values.map((value) => value || 0);
    expect(rebuilt.map(Number.isNaN)).toEqual(reconstruction.flat().map((value) => value === null));
    expect(maxDifference(zeroed(rebuilt), zeroed(reconstruction.flat()))).toBeLessThan(1e-10);
  });

  it.each([
    ['result.json', (text) => text.replace('"format": 1', '"format": 99'), /later release/],
    ['result.json', (text) => text.replace('singularValues', 'other'), /result.json is damaged/],
    ['mean.npy', (text) => text.slice(0, -8), /mean.npy is damaged/],
    ['mean.npy', (text) => text.replace('(5,)', '(4,)'), /mean.npy is damaged: it is not 5/],
  ])('a changed %s is refused, case %#', async (file, change, message) => {
    const copy = path(`copy-${folders++}`);
    cpSync(fixture('format-1/pca'), copy, { recursive: true });
    writeFileSync(`${copy}/${file}`, change(readFileSync(`${copy}/${file}`, 'latin1')), 'latin1');
    await refusal(inRanks(2, transform.bind(null, copy), [[1, 2, 3, 4, 5]], {}), message);
  });
});
