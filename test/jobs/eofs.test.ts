import { readFileSync } from 'node:fs';
import { Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { pca } from '../../index.ts';
import { findingsOf } from '../../jobs/presentation.ts';
import { temporaryFolder } from '../support/command.ts';
import { fixture, write, writeNpy } from '../support/datasets.ts';
import { distance, HERE, inRanks } from '../support/jobs.ts';
import { maxDifference, planted } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const { rows, varimax } = JSON.parse(readFileSync(fixture('pca/expected.json'), 'utf8'));
const table = write('table.csv', `a,b,c,d,e,f\n${rows.join('\n')}\n`);
const field = fixture('format-1/field.nc');

describe('--weights', () => {
  const weights = [1, 0.5, 2, 0, 3, 1.5];

  it.each([
    ['an array', weights],
    ['lines', write('lines.txt', weights.join('\n'))],
    ['one line', write('line.txt', weights.join(' '))],
    ['a vector', writeNpy('vector.npy', weights, [6])],
    [
      'a column with a heading and an index',
      write('index.csv', `index,weight\n${weights.map((w, j) => `${j},${w}\n`).join('')}`),
    ],
    ['named rows', write('rows.csv', 'column;weight\nf;1,5\nb;0,5\nz;9\na;1\nd;0\nc;2\ne;3\n')],
    ['named columns', write('columns.csv', 'f,b,a,d,c,e\n1.5,0.5,1,0,2,3\n')],
  ])('as %s multiply the columns', async (_, given) => {
    const expected = await pca(new Matrix(rows).mulRowVector(weights), { k: 3 });
    const found = await inRanks(2, pca, table, { k: 3, weights: given });
    expect([...found.weights]).toEqual(weights);
    expect(distance(found.components, expected.components)).toBeLessThan(1e-12);
    expect(maxDifference(found.explainedVarianceRatio, expected.explainedVarianceRatio)).toBeLessThan(1e-13);
  });

  it('apply after --scale', async () => {
    expect((await pca(rows, { k: 1, scale: true, weights })).totalVariance).toBeCloseTo(16.5, 12);
  });

  it('follow the latitudes with coslat, and may be a map with gaps under the mask', async () => {
    const [south, north] = [0.75 ** 0.25, 0.5 ** 0.5];
    const map = [
      [south, Number.NaN, south],
      [north, north, 7],
    ];
    for (const given of ['coslat', writeNpy('map.npy', map)]) {
      const found = await pca(field, { k: 2, weights: given, ...HERE });
      expect([...found.weights]).toEqual(
        [south, 0, south, north, north, 0].map((w) => (w ? expect.closeTo(w, 14) : Number.NaN)),
      );
    }
  });

  it.each([
    [table, 'coslat', /needs latitudes in degrees/],
    [table, [1, 2], /holds 2 weights, and the input has 6 columns/],
    [table, weights.with(1, -1), /column 1 \("b"\) the weight -1/],
    [table, Array(6).fill(0), /every column the weight 0/],
    [table, write('gap.txt', '1\n2\nNA\n4\n5\n6\n'), /column 2 \("c"\) no weight/],
    [table, write('lacking.csv', 'name,w\na,1\nb,1\nc,1\nd,1\ne,1\nF,1\n'), /no weight for column "f"/],
    [table, path('absent.txt'), /no such file/],
    [field, writeNpy('turned.npy', weights, [3, 2]), /grid \(3 × 2\) than the input \(lat 2 × lon 3\)/],
  ])('are refused, case %#', (input, given, message) =>
    refusal(pca(input, { k: 1, weights: given, ...HERE }), message),
  );
});

it("gives North's errors, and says which components they do not separate", async () => {
  const model = await pca(planted(50, 6, [70, 35, 34, 33, 7]).a.to2DArray(), { k: 5 });
  expect(
    maxDifference(
      model.explainedVarianceError,
      [100, 25, 1156 / 49, 1089 / 49, 1].map((x) => x / 5),
    ),
  ).toBeLessThan(1e-12);
  expect(findingsOf(model).at(-1)).toMatch(/North's rule\): components 2–4\.$/);
});

describe('--rotate varimax', () => {
  it("agrees with Kaiser's method in NumPy, and rebuilds the same rows", async () => {
    const model = await inRanks(3, pca, rows, { k: 3, rotate: 'varimax', out: path('rotated') });
    const plain = await pca(rows, { k: 3 });
    const loadings = (axes, variances) => axes.clone().mulColumnVector(variances.map(Math.sqrt));
    expect(distance(loadings(model.components, model.explainedVariance), varimax)).toBeLessThan(1e-8);
    expect(
      distance(model.rotation.transpose().mmul(loadings(model.unrotated, plain.explainedVariance)), varimax),
    ).toBeLessThan(1e-8);
    expect(distance(model.scores.mmul(model.components), plain.scores.mmul(plain.components))).toBeLessThan(1e-12);
    expect(
      distance(model.scores.transpose().mmul(model.scores).div(29), Matrix.diag(model.explainedVariance)),
    ).toBeLessThan(1e-12);
  });

  it('leaves the worst rotation, where two standardized columns start', async () => {
    const { components, warnings } = await pca(rows, { k: 2, columns: '0,1', scale: true, rotate: 'varimax' });
    const [[a, b], [c, d]] = components.to2DArray();
    expect(warnings).toEqual([]);
    expect(maxDifference([a, b], [d, c])).toBeLessThan(1e-9);
  });

  it('leaves one component alone, and refuses those that have no variance', async () => {
    const [one, plain] = await Promise.all([pca(rows, { k: 1, rotate: 'varimax' }), pca(rows, { k: 1 })]);
    expect(distance(one.scores, plain.scores)).toBeLessThan(1e-13);
    await refusal(pca(rows.slice(0, 3), { k: 3, rotate: 'varimax' }), /Only 2 of the 3 components/);
  });
});
