import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { CholeskyDecomposition, inverse, Matrix, QrDecomposition } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { pca } from '../../algorithms/pca.ts';
import { expectationMaximization } from '../../algorithms/spca.ts';
import { emStep, logLikelihood, mostLikelyModel } from '../../algorithms/spca-model.ts';
import { Span } from '../../algorithms/spca-span.ts';
import { installRoot } from '../../base/install.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import { gramianOperator, VectorSpace } from '../../matrix/operator.ts';
import { Random } from '../../matrix/random.ts';
import { rankwise, resultOf, temporaryFolder } from '../support/command.ts';
import { distance } from '../support/jobs.ts';
import { gaussian, maxDifference, onRanks } from '../support/matrices.ts';

const random = Random.seeded(0);

function run(matrix, options, layout = {}) {
  return onRanks(matrix, layout, async (a) => {
    const found = await pca(a, { center: true, random, ...options });
    return { ...found, passes: a.context.meter.passes };
  });
}

describe('spca', () => {
  const noisy = (rows) => gaussian(rows, 60, 5).addProduct(gaussian(rows, 4, 6), gaussian(4, 60, 7), 2);

  it('reaches the noise variance of the most likely model', async () => {
    const found = await run(noisy(3000), { method: 'spca', k: 4, power: 60 });
    const rest = (found.totalSquares - found.values.reduce((total, value) => total + value ** 2, 0)) / 2999 / 56;
    expect(rest).toBeCloseTo(1, 1);
    expect(found.history.at(-1).noiseVariance).toBeCloseTo(rest, 3);
  });

  it('takes one pass an iteration, and sends no more for more rows', async () => {
    const [few, many] = await Promise.all(
      [500, 5000].map((rows) => run(noisy(rows), { method: 'spca', k: 4 }, { ranks: 3 })),
    );
    expect(many.passes).toBe(1 + many.history.length);
    expect(many.history[1].bytesSent).toBe(few.history[1].bytesSent);
  });

  it('starts closer with the smart guess', async () => {
    const [cold, smart] = await Promise.all(
      [false, true].map((smartGuess) => run(noisy(5000), { method: 'spca', k: 4, smartGuess }, { ranks: 2 })),
    );
    expect(smart.history[0].reconstructionError).toBeLessThan(cold.history[0].reconstructionError);
    expect(maxDifference(smart.values, cold.values)).toBeLessThan(1e-6 * cold.values[0]);
  });
});

it.each([1e-2, 1e-3, 1e-6])('meets a tolerance of %d from a smart guess on a flat spectrum', async (tol) => {
  const noise = gaussian(200, 400);
  const exact = await run(noise, { method: 'covariance', k: 5 });
  const { converged, values } = await run(noise, { method: 'spca', k: 5, smartGuess: true, tol }, { ranks: 2 });
  expect(converged).toBe(true);
  expect(maxDifference(values, exact.values)).toBeLessThan(tol * exact.values[4]);
});

describe('against Algorithm 4, as the paper writes it', () => {
  const [N, D, d] = [80, 24, 3];
  const data = gaussian(N, D, 5).addProduct(gaussian(N, 4, 6), gaussian(4, D, 7));
  const Yc = new Matrix(data.to2DArray()).center('column');
  const ss1 = Yc.norm() ** 2;
  /** The variance that is 1 in the solver's units. */
  const unit = ss1 / N;

  /** Lines 6 to 14, where C is D × d. Line 10 has the factor N that the paper leaves out. */
  function paperStep({ C, ss }) {
    const M = C.transpose().mmul(C).add(Matrix.eye(d).mul(ss));
    const CM = C.mmul(inverse(M));
    const X = Yc.mmul(CM);
    const XtX = X.transpose().mmul(X);
    const YtX = Yc.transpose().mmul(X);
    XtX.add(inverse(M).mul(N * ss));
    const next = YtX.mmul(inverse(XtX));
    const ss2 = XtX.mmul(next.transpose()).mmul(next).trace();
    const ss3 = X.mmul(next.transpose()).mmul(Yc.transpose()).trace();
    return { C: next, ss: (ss1 + ss2 - 2 * ss3) / N / D };
  }

  /** Per value, from the whole D × D covariance of the model. */
  function paperLikelihood({ C, ss }) {
    const covariance = C.mmul(C.transpose()).add(Matrix.eye(D).mul(ss));
    const logDeterminant = 2 * sum(new CholeskyDecomposition(covariance).lowerTriangularMatrix.diag().map(Math.log));
    const distances = Yc.mmul(inverse(covariance)).mmul(Yc.transpose()).trace();
    return -(D * Math.log(2 * Math.PI) + logDeterminant + distances / N) / 2 / D;
  }

  function inPaperTerms(vectors, lengths, ss) {
    const C = new Matrix(vectors.to2DArray()).transpose().mulRowVector(Array.from(lengths));
    return { C: C.mul(Math.sqrt(unit)), ss: ss * unit };
  }

  function projector(columns) {
    const q = new QrDecomposition(columns).orthogonalMatrix;
    return q.mmul(q.transpose());
  }

  it.each([
    ['the most likely model in the span', 1, (model) => model],
    ['the most likely model in the span', 3, (model) => model],
    ['any other', 2, (model) => ({ ...model, lengths: Float64Array.of(0.1, 2, 0.7), ss: 0.3 })],
  ])('takes the same steps from %s, on %i ranks', (_, ranks, change) =>
    onRanks(Dense.from(Yc.to2DArray()), { ranks }, async (y) => {
      const { space, apply } = gramianOperator(y, ss1);
      const span = new Span(space, d);
      await span.start(random);
      for (let iteration = 0; iteration < 6; iteration++) {
        await apply(span.basis, span.images);
        const model = change(mostLikelyModel(space, span.basis, (await span.rayleighRitz()).values));
        const step = await emStep(space, model, span.images);
        const before = inPaperTerms(await space.join(model.axes), model.lengths, model.ss);
        const after = inPaperTerms(await space.join(span.images), step.gains, step.ss);
        const expected = paperStep(before);
        expect(distance(after.C, expected.C)).toBeLessThan(1e-12);
        expect(after.ss).toBeCloseTo(expected.ss, 12);
        expect(logLikelihood(space, model, unit)).toBeCloseTo(paperLikelihood(before), 12);

        await span.advance(step.gains, 0, random);
        const basis = new Matrix((await space.join(span.basis)).to2DArray()).transpose();
        expect(distance(projector(basis), projector(expected.C))).toBeLessThan(1e-10);
      }
    }),
  );

  it('is ahead at every iteration, and ends at the model that the paper tends to', async () => {
    const { history, values, vectors } = await run(data, { method: 'spca', k: d, slack: 1, tol: 1e-13 }, { ranks: 2 });
    const start = new VectorSpace(D).randomize(new Dense(d, D), random.stream(0));
    let paper = { C: new Matrix(start.to2DArray()).transpose(), ss: 1 };
    for (const record of history) {
      expect(record.logLikelihood).toBeGreaterThan(paperLikelihood(paper));
      paper = paperStep(paper);
    }
    for (let iteration = 0; iteration < 500; iteration++) paper = paperStep(paper);

    const ss = (history.at(-1).noiseVariance * (N - 1)) / N;
    const lengths = Array.from(values, (value) => Math.sqrt(value ** 2 / N - ss));
    const C = new Matrix(vectors.to2DArray()).transpose().mulRowVector(lengths);
    expect(ss).toBeCloseTo(paper.ss, 10);
    expect(distance(C.mmul(C.transpose()), paper.C.mmul(paper.C.transpose()))).toBeLessThan(1e-5);
    expect(history.at(-1).logLikelihood).toBeCloseTo(paperLikelihood(paper), 10);
  });
});

describe('the stopping rule', () => {
  /** Fits k = 10 to a diagonal covariance, and gives the true relative error of the singular values. */
  async function fit(eigenvalue, options) {
    const spectrum = Float64Array.from({ length: 1000 }, (_, i) => eigenvalue(i));
    const total = sum(spectrum);
    const shares = spectrum.map((value) => value / total);
    const apply = async (vectors, images) => void images.assign(vectors).scaleColumns(shares);
    const found = await expectationMaximization({ space: new VectorSpace(1000), apply }, { k: 10, random, ...options });
    const errors = found.values.map((value, i) => (shares[i] > 0 ? Math.abs(Math.sqrt(value / shares[i]) - 1) : 0));
    return { ...found, error: Math.max(...errors) };
  }

  it.each([
    ['steep', 4, (i) => 0.2 ** i],
    ['harmonic', 8, (i) => 1 / (i + 1)],
    ['harmonic under a huge value', 8, (i) => (i === 0 ? 1e9 : 1 / (i + 1))],
    ['flat', 70, (i) => 1 - i / 2000],
    ['repeated beyond the span', 30, (i) => (i < 60 ? 1 : 0.5 * 0.99 ** i)],
    ['clustered beyond the span', 140, (i) => (i < 100 ? 1 - 1e-4 * i : 0.3)],
    ['one value just over a plateau', 30, (i) => (i === 0 ? 1.01 : 1 - 0.1 * Number(i >= 20))],
    ['isotropic', 1, () => 1],
    ['of rank under k', 2, (i) => Math.max(0, 5 - i)],
    ['of rank just over k', 2, (i) => Math.max(0, 15 - i)],
  ])('is within its tolerance on a spectrum that is %s, in %i iterations', async (_, maxIter, eigenvalue) => {
    const { converged, error } = await fit(eigenvalue, { maxIter });
    expect(converged).toBe(true);
    expect(error).toBeLessThan(1e-6);
  });

  it.each([0, 1, 2])('converges with a slack of %i', async (slack) => {
    const { converged, error } = await fit((i) => 0.9 ** i, { slack, tol: 1e-12, maxIter: 100 });
    expect(converged).toBe(true);
    expect(error).toBeLessThan(1e-12);
  });

  it.each([
    ['a tight cluster', (i) => (i < 100 ? 1 - 1e-6 * i : 0.01)],
    ['values hidden in a plateau', (i) => (i < 10 ? 1.0001 : 1)],
  ])('does not take slow progress through %s for convergence', async (_, eigenvalue) => {
    const { converged, error } = await fit(eigenvalue, { maxIter: 40 });
    expect(error).toBeGreaterThan(1e-6);
    expect(converged).toBe(false);
  });

  it.each([0, 1, 30])('gives way to a power of %i', async (power) => {
    const { converged, history } = await fit((i) => 1 / (i + 1), { power });
    expect([converged, history.length]).toEqual([true, power + 1]);
  });
});

it.each([
  ['noise', gaussian(200, 150)],
  ['constant', new Dense(40, 30).fill(3)],
  ['of rank 2', gaussian(50, 2).times(gaussian(2, 40))],
  ['no wider than k', gaussian(50, 3)],
])('records finite numbers for data that is %s', async (_, matrix) => {
  const { history } = await run(matrix, { method: 'spca', k: 3 }, { ranks: 2 });
  const fields = 'iteration error logLikelihood accuracy reconstructionError noiseVariance bytesSent seconds';
  for (const record of history) {
    expect(Object.keys(record)).toEqual(fields.split(' '));
    expect(Object.values(record).every(Number.isFinite)).toBe(true);
  }
});

describe('a checkpoint from before sPCA had momentum', () => {
  const fixtures = join(installRoot, 'test', 'fixtures', 'checkpoints');
  const input = join(fixtures, 'ocean.csv.gz');
  const at = temporaryFolder();

  it.each([
    ['spca', ['spca'], 1e-6],
    ['randomized', ['pca', '--method', 'randomized'], 1e-4],
  ])('is continued by %s', async (name, command, tolerance) => {
    cpSync(join(fixtures, `${name}.checkpoint`), at(`${name}.checkpoint`), { recursive: true });
    const args = [...command, input, '-k', 2, '-n', 3, '-o', at(name), '--resume', '--json'];
    const { stdout, stderr } = await rankwise(args);
    expect(stderr).toContain('Continuing from a checkpoint.');

    const { converged, history, passes, singularValues } = JSON.parse(stdout);
    const exact = (await resultOf(['pca', input, '-k', 2, '-n', 1])).singularValues;
    expect(converged).toBe(true);
    expect(history.map(({ iteration }) => iteration)).toEqual(history.map((_, i) => i + 1));
    // Three iterations were saved, and the survey and the scores take a pass each.
    expect(passes).toBe(history.length - 3 + 2);
    expect(maxDifference(singularValues, exact)).toBeLessThan(tolerance * exact[1]);
  });
});
