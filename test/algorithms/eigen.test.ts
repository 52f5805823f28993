import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { expect, it } from 'vitest';
import { pairsOfGram } from '../../algorithms/covariance.ts';
import { eigenpairs } from '../../algorithms/small/eigen.ts';
import { Dense } from '../../matrix/dense.ts';
import { gaussian, maxDifference, orthonormalityError, orthonormalRows } from '../support/matrices.ts';

const MATRICES = {
  'one entry': Dense.from([[-3]]),
  zeros: new Dense(9, 9),
  identity: Dense.identity(12),
  indefinite: gaussian(67, 67).mirror(),
  "Wilkinson's close pairs": Dense.build(21, 21, (i, j) =>
    i === j ? Math.abs(i - 10) : Number(Math.abs(i - j) === 1),
  ),
  Hilbert: Dense.build(30, 30, (i, j) => 1 / (i + j + 1)),
  ones: new Dense(50, 50).fill(1),
};

it.each(Object.keys(MATRICES))('solves: %s', (name) => {
  const a = MATRICES[name];
  const { values, vectors } = eigenpairs(a, a.rows);
  const expected = new EigenvalueDecomposition(new Matrix(a.to2DArray()), { assumeSymmetric: true }).realEigenvalues;
  expect(maxDifference(values, expected.reverse())).toBeLessThan(2e-13);
  expect(orthonormalityError(vectors)).toBeLessThan(2e-14);
  expect(
    maxDifference(
      vectors.times(a),
      vectors.copy().scaleRows((i) => values[i]),
    ),
  ).toBeLessThan(2e-13);
});

const decaying = (n: number, value: (i: number) => number): Dense => {
  const axes = orthonormalRows(n, n, 2)
    .scaleRows((i) => Math.sqrt(value(i)))
    .transposed();
  return axes.dots(axes);
};

/** Its first rows settle on their own, and know nothing of a larger value among the last. */
const hiding = (): Dense => {
  const a = new Dense(300, 300);
  a.slice(0, 299, 0, 299).assign(decaying(299, (i) => 1 / (i + 1)));
  a.set(299, 299, 0.4);
  return a;
};

it.each([
  ['a steep spectrum', () => decaying(300, (i) => 1 / (i + 1)), [1, 1 / 2, 1 / 3, 1 / 4]],
  ['a flat one', () => decaying(300, (i) => 1 - i / 300), [1, 299 / 300, 298 / 300, 297 / 300]],
  ['repeated values', () => decaying(300, (i) => (i < 4 ? 1 : 1 / i)), [1, 1, 1, 1]],
  ['a value that the last row hides', hiding, [1, 1 / 2, 0.4, 1 / 3]],
])('finds a few pairs of many, with %s', (_, make, expected) => {
  const a = make();
  const { values, vectors } = eigenpairs(a, 4);
  expect(maxDifference(values, expected)).toBeLessThan(1e-14);
  expect(orthonormalityError(vectors)).toBeLessThan(2e-14);
  const scaled = vectors.copy().scaleRows((i) => values[i]);
  expect(maxDifference(vectors.times(a), scaled)).toBeLessThan(1e-14);
});

it('refuses entries that are not finite', () => {
  expect(() =>
    eigenpairs(
      Dense.from([
        [1, Number.NaN],
        [0, 1],
      ]),
      1,
    ),
  ).toThrow(/not finite/);
});

it('finds a few pairs of a large Gram matrix', async () => {
  const axes = orthonormalRows(12, 1300, 1)
    .scaleRows((i) => 12 - i)
    .transposed();
  const { values } = await pairsOfGram(axes.dots(axes), 3);
  expect(maxDifference(values.map(Math.sqrt), [12, 11, 10])).toBeLessThan(1e-12);
});
