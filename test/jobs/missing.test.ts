import { readFileSync } from 'node:fs';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { ppca, surveyObserved } from '../../algorithms/ppca.ts';
import { cx, nmf, pca, qr, spca, svd } from '../../index.ts';
import { Dense } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';
import { fixture, write } from '../support/datasets.ts';
import { distance, HERE, inRanks, withGaps } from '../support/jobs.ts';
import { gaussian, mapEntries, maxDifference, onRanks, planted } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const gappy = withGaps(mapEntries(gaussian(40, 5), Math.abs).to2DArray(), 0.1).map((row, i) =>
  i < 14 ? row.with(2, Number.NaN) : row,
);
const kept = Array.from(gappy.keys()).filter((i) => !gappy[i].some(Number.isNaN));
const complete = kept.map((i) => gappy[i]);
const csv = write(
  'gaps.csv',
  `name,a,b,c,d,e\n${gappy.map((row, i) => `r${i},${row}\n`).join('')}`.replaceAll('NaN', 'NA'),
);

it('names the first missing value, and the remedies that the job has', async () => {
  const file = write('one.csv', 'name,a,b\nx,1,2\ny,3,\nz,,4\nw,5,7\n');
  await refusal(
    inRanks(3, pca, file, { k: 1 }),
    /row 1 \("y"\), column 1 \("b"\) is missing.*--missing drop.*--missing ppca/,
  );
  await refusal(svd(file, { k: 1, ...HERE }), /--missing drop(?!.*ppca)/);
});

describe('--missing drop', () => {
  it.each([
    [pca, 'scores', { k: 2, scale: true }],
    [svd, 'u', { k: 2 }],
    [qr, 'q', {}],
    [nmf, 'w', { k: 2 }],
    [cx, 'c', { k: 2 }],
  ])('is the job on the complete rows, where a rank keeps none, case %#', async (job, array, options) => {
    const found = await inRanks(4, job, csv, { ...options, missing: 'drop', out: path(array) });
    expect(found).toMatchObject({ shape: [kept.length, 5], droppedRows: 40 - kept.length });
    expect(found.notices).toContain(`Left out ${40 - kept.length} of 40 rows for missing values.`);
    expect([[...found.keptRows], found.rowLabels]).toEqual([kept, kept.map((i) => `r${i}`)]);
    expect(distance(found[array], (await job(complete, { ...options, ...HERE }))[array])).toBeLessThan(1e-12);
  });

  it('works on sparse rows', async () => {
    const entries = gappy.flatMap((row, i) => row.map((value, j) => `${i + 1} ${j + 1} ${value}\n`));
    const file = write('gaps.mtx', `%%MatrixMarket matrix coordinate real general\n40 5 200\n${entries.join('')}`);
    const found = await inRanks(2, pca, file, { k: 2, missing: 'drop', out: path('sparse') });
    expect(distance(found.scores, (await pca(complete, { k: 2 })).scores)).toBeLessThan(1e-12);
  });

  it('counts rows as the input does', async () => {
    const found = await inRanks(3, cx, gappy, { k: 2, cur: true, missing: 'drop', out: path('cur'), csv: true });
    expect(found.r.to2DArray()).toEqual(found.selectedRows.map((i) => gappy[i]));
    const firstCells = (file) => readFileSync(path('cur', file), 'utf8').match(/^\d+/gm).map(Number);
    expect([firstCells('r.csv'), firstCells('c.csv')]).toEqual([found.selectedRows, kept]);
    await refusal(inRanks(3, pca, [...gappy, [1, 2, 3, 4, Infinity]], { k: 1, missing: 'drop' }), /row 40, column 4/);
  });

  it('says so when no row is left', () => refusal(pca(gappy.slice(0, 9), { k: 1, missing: 'drop' }), /leaves none/));
});

describe('--missing ppca', () => {
  const options = { k: 3, missing: 'ppca' };
  const { a, v } = planted(300, 30, [300, 200, 100]);
  const truth = mapEntries(a, (x, _, j) => x + 10 * j).to2DArray();
  const noise = gaussian(300, 30, 5);
  const noisy = truth.map((row, i) => row.map((x, j) => x + 0.05 * noise.get(i, j)));
  const holed = withGaps(noisy, 0.2);
  const errorInGaps = (guess) =>
    Math.hypot(...holed.flatMap((row, i) => row.map((x, j) => (Number.isNaN(x) ? guess(i, j) - truth[i][j] : 0))));
  const outsideSubspace = ({ components }) => {
    const axes = new Matrix(v.to2DArray());
    return components.mmul(axes.transpose()).mmul(axes).sub(components).norm();
  };

  it('recovers a planted subspace with 20% missing, and fills gaps far better than column means', async () => {
    const model = await pca(holed, options);
    expect(model).toMatchObject({
      method: 'ppca',
      converged: true,
      missingValues: holed.flat().filter(Number.isNaN).length,
    });
    expect(model.history.length).toBeLessThan(20);
    expect(outsideSubspace(model)).toBeLessThan(0.005);
    expect(model.noiseVariance / 0.05 ** 2).toBeCloseTo(1, 1);
    const filled = await model.inverseTransform(model.scores);
    expect(errorInGaps((i, j) => filled.get(i, j))).toBeLessThan(0.01 * errorInGaps((_, j) => model.mean[j]));
  });

  it('finds the optimum that a general optimizer does', async () => {
    const { rows, gaps, ppca: best } = JSON.parse(readFileSync(fixture('pca/expected.json'), 'utf8'));
    const input = rows.map((row, i) => row.map((x, j) => (gaps.includes(6 * i + j) ? Number.NaN : x)));
    const model = await spca(input, { k: 2, missing: 'ppca', tol: 1e-14 });
    expect(maxDifference([...model.explainedVariance, model.noiseVariance], best.variances.slice(0, 3))).toBeLessThan(
      1e-5,
    );
    expect(maxDifference(model.mean, best.mean)).toBeLessThan(1e-5);
    expect(distance(model.scores, best.scores)).toBeLessThan(1e-5);
    for (const { change = 0 } of model.history) expect(change).toBeGreaterThan(-1e-13);
  });

  it.each([0.02, 0.4])('gives the same on any number of ranks, with a share of %d missing', async (share) => {
    const input = withGaps(noisy, share);
    const [one, seven] = await Promise.all(
      [1, 7].map((ranks) => inRanks(ranks, pca, input, { ...options, scale: true, out: path(`${share}-${ranks}`) })),
    );
    expect(distance(seven.scores, one.scores)).toBeLessThan(1e-9);
  });

  it('copes with no noise, an empty row, a constant column and a large mean', async () => {
    const input = withGaps(
      truth.map((row) => [...row.with(0, row[0] + 1e9), 14.62]),
      0.2,
    ).with(5, Array(31).fill(Number.NaN));
    const model = await pca(input, { ...options, k: 4 });
    expect(model.converged).toBe(true);
    expect(outsideSubspace({ components: model.components.subMatrix(0, 2, 0, 29) })).toBeLessThan(1e-6);
    expect(model.scores.getRow(5).map(Math.abs)).toEqual([0, 0, 0, 0]);
    expect(model.components.getColumn(30).slice(0, 3).map(Math.abs)).toEqual([0, 0, 0]);
  });

  it('is plain PCA where nothing is missing', async () => {
    const [plain, model] = await Promise.all([pca(noisy, { k: 3 }), pca(noisy, options)]);
    expect([model.method, model.singularValues]).toEqual([plain.method, plain.singularValues]);
  });

  it('goes on from a checkpoint, on other ranks', async () => {
    let saved;
    const checkpoint = {
      restore: async () => structuredClone(saved),
      offer: async (_, state) => (saved = await state()),
    };
    const fit = (ranks, more) =>
      onRanks(Dense.from(holed), { ranks }, async (y) => ({
        ...(await ppca(y, await surveyObserved(y), { k: 3, random: Random.seeded(0), ...more })),
        passes: y.context.meter.passes,
      }));
    const whole = await fit(1, {});
    await fit(2, { maxIter: 3, checkpoint });
    const resumed = await fit(3, { checkpoint });
    expect(resumed.passes).toBe(2 + whole.history.length - 3);
    expect(maxDifference(resumed.vectors, whole.vectors)).toBeLessThan(1e-11);
  });

  it('refuses what it cannot fit', async () => {
    await refusal(pca(gappy.slice(0, 9), options), /column 2 has no values/);
    await refusal(pca(holed, { variance: 0.9, missing: 'ppca' }), /Give -k/);
    await refusal(pca([...gappy, [1, -Infinity, 3, 4, 5]], options), /row 40, column 1 is -Infinity/);
  });

  it('runs from the command', async () => {
    const { stdout } = await rankwise(['pca', csv, '-k', 1, '--missing', 'ppca', '-n', 2]);
    expect(stdout).toContain(`Fitted around ${gappy.flat().filter(Number.isNaN).length} missing values`);
  });
});
