import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { lanczos, openMatrix } from '../../index.ts';
import { saveNpy, temporaryFolder } from '../support/command.ts';
import { csrOf, distance } from '../support/jobs.ts';
import { gaussian, mapEntries, maxDifference } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const stored = mapEntries(gaussian(41, 7), (x, _, j) => (x > 0 ? x + j : 0));
const whole = new Matrix(stored.to2DArray());
const file = saveNpy(temporaryFolder()('a.npy'), stored);
const [x, y] = [gaussian(7, 3, 1), gaussian(41, 2, 2)].map((each) => new Matrix(each.to2DArray()));
const standard = whole
  .clone()
  .center('column')
  .scale('column', { scale: whole.standardDeviation('column') });

/** Of three ranks, the first has no rows. */
const ownRows = (rank) => whole.to2DArray().slice([0, 0, 30][rank], [0, 30, 41][rank]);

describe.each([
  ['a file', 3, () => [file]],
  ['a Matrix', 1, () => [whole]],
  ['CSR', 2, () => [csrOf(whole.to2DArray())]],
  ["each rank's rows", 3, (rank) => [ownRows(rank), { local: true }]],
])('from %s on %i ranks', (_, ranks, argumentsOf) => {
  it.each([
    ['as it is', whole, (a) => a],
    ['centred', whole.clone().center('column'), (a) => a.centered()],
    ['standardized', standard, (a) => a.centered({ scale: true })],
  ])('%s', async (_, expected, prepare) => {
    const parts = await runInMemory(ranks, async (comm) => {
      const [input, options] = argumentsOf(comm.rank);
      const a = await prepare(await openMatrix(input, { ...options, comm }));
      const ownY = y.to2DArray().slice(a.firstRow, a.firstRow + a.localRows);
      expect([a.rows, a.cols]).toEqual([41, 7]);
      expect(distance(await a.gramianMultiply(x), expected.transpose().mmul(expected).mmul(x))).toBeLessThan(1e-11);
      expect(distance(await a.transposeMultiply(ownY), expected.transpose().mmul(y))).toBeLessThan(1e-12);
      expect(distance(await a.pickRows([40, 3]), expected.subMatrixRow([40, 3]))).toBeLessThan(1e-14);
      const { mean, deviation } = await a.statistics();
      expect(maxDifference(mean, expected.mean('column'))).toBeLessThan(1e-14);
      expect(maxDifference(deviation, expected.standardDeviation('column'))).toBeLessThan(1e-14);
      const values = [];
      for (const panel of a.panels()) values.push(...panel.values);
      const { q, r } = await a.tsqr({ q: true });
      const own = { values, product: (await a.multiply(x)).to1DArray(), rebuilt: q.mmul(r).to1DArray() };
      await a.close();
      return own;
    });
    const joined = (name) => parts.flatMap((part) => part[name]);
    expect(maxDifference(joined('values'), expected.to1DArray())).toBeLessThan(1e-14);
    expect(maxDifference(joined('rebuilt'), expected.to1DArray())).toBeLessThan(1e-13);
    expect(maxDifference(joined('product'), expected.mmul(x).to1DArray())).toBeLessThan(1e-13);
  });
});

it('takes the input options, and refuses what does not fit', async () => {
  const a = await openMatrix(file, { columns: '2-4', transpose: true });
  expect([a.rows, a.cols]).toEqual([3, 41]);
  await refusal(a.gramianMultiply(x), /X is 7 × 3.* 41 columns/);
  await refusal(a.transposeMultiply(y), /Y must have a row for each/);
  await refusal(a.pickRows([3]), /no row 3/);
  await a.close();
  await refusal(a.gramianMultiply(y), /has been closed/);
  await refusal(openMatrix(file, { k: 2 }), /no option "k"/);

  const gappy = whole.clone().set(5, 2, Number.NaN);
  await refusal((await openMatrix(gappy)).gramianMultiply(x), /row 5, column 2 is missing/);
  expect((await openMatrix(gappy, { missing: 'drop' })).rows).toBe(40);
});

describe('lanczos', () => {
  const noise = new Matrix(gaussian(150, 150).to2DArray());
  const indefinite = noise.clone().add(noise.transpose());

  it.each([
    ['indefinite', indefinite, 1],
    ['negative definite', indefinite.clone().sub(Matrix.eye(150).mul(100)), 1],
    ['minute', indefinite, 1e-170],
  ])('finds the largest eigenpairs of a matrix that is %s', async (_, g, scale) => {
    const expected = new EigenvalueDecomposition(g).realEigenvalues.toSorted((a, b) => b - a).slice(0, 4);
    const { values, vectors, converged } = await lanczos({ size: 150, apply: (v) => g.mmul(v).mul(scale) }, { k: 4 });
    expect(converged).toBe(true);
    const unscaled = values.map((value) => value / scale);
    expect(maxDifference(unscaled, expected)).toBeLessThan(1e-10);
    expect(distance(g.mmul(vectors), vectors.clone().mulRowVector([...unscaled]))).toBeLessThan(1e-6);
  });

  it('gives singular values through the Gramian of a distributed matrix', async () => {
    const found = await runInMemory(3, async (comm) => {
      const a = await openMatrix(file, { comm });
      const { values } = await lanczos({ size: a.cols, comm, apply: (v) => a.gramianMultiply(v) }, { k: 2 });
      await a.close();
      return values;
    });
    const { realEigenvalues } = new EigenvalueDecomposition(whole.transpose().mmul(whole));
    for (const values of found) expect(maxDifference(values, realEigenvalues.slice(-2).reverse())).toBeLessThan(1e-9);
  });

  it('refuses an operator that is not symmetric, finite and square', async () => {
    await refusal(lanczos({ size: 150, apply: (v) => noise.mmul(v) }, { k: 1 }), /not symmetric/);
    await refusal(lanczos({ size: 150, apply: (v) => v.div(0) }, { k: 1 }), /not finite/);
    await refusal(lanczos({ size: 7, apply: (v) => whole.mmul(v) }, { k: 1 }), /returned 41 × 7/);
  });
});
