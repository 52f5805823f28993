import { Matrix, SingularValueDecomposition } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { leftVectors, pca } from '../../algorithms/pca.ts';
import { PCA_METHODS } from '../../algorithms/pca-plan.ts';
import { Dense } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import { gaussian, mapEntries, maxDifference, onRanks, orthonormalityError, planted } from '../support/matrices.ts';

function run(matrix, options, layout = {}) {
  return onRanks(matrix, layout, async (a, collect) => {
    const warnings = [];
    const found = await pca(a, {
      center: true,
      random: Random.seeded(0),
      warn: (text) => warnings.push(text),
      ...options,
    });
    const { passes } = a.context.meter;
    const [scores, visit] = collect(found.values.length);
    if (options.center === false) await leftVectors(found, visit);
    else found.standardized.project(found.vectors, visit);
    return { ...found, scores, warnings, passes };
  });
}

function oracle(matrix, { scale = false } = {}) {
  const centered = new Matrix(matrix.to2DArray()).center('column');
  if (scale) centered.divRowVector(centered.standardDeviation('column'));
  const svd = new SingularValueDecomposition(centered, { autoTranspose: true });
  return { centered: Dense.from(centered.to2DArray()), values: svd.diagonal };
}

const decaying = (rows, cols, seed) =>
  mapEntries(gaussian(rows, cols, seed), (x, i, j) =>
    (i * 7 + j * 3 + seed) % 4 === 0 || x < 0 ? 0 : (x * 9) / (1 + j + i / rows),
  );
const SHAPES = { tall: decaying(150, 45, 1), wide: decaying(33, 120, 2) };
const EXACT = { tol: 1e-13 };

describe.each(PCA_METHODS)('%s', (method) => {
  const tight = method === 'randomized' || method === 'spca' ? { method, ...EXACT } : { method };

  describe.each([false, true])('sparse: %s', (sparse) => {
    it.each(Object.keys(SHAPES))('matches ml-matrix on a %s matrix, on 1, 2, 3 and 7 ranks', async (shape) => {
      const { centered, values } = oracle(SHAPES[shape]);
      let first;
      for (const ranks of [1, 2, 3, 7]) {
        const found = await run(SHAPES[shape], { ...tight, k: 5 }, { ranks, sparse });
        first ??= found;
        expect(found.converged).toBe(true);
        expect(maxDifference(found.values, values.slice(0, 5))).toBeLessThan(1e-11 * values[0]);
        expect(found.totalSquares / centered.squares()).toBeCloseTo(1, 13);
        expect(orthonormalityError(found.vectors)).toBeLessThan(1e-13);
        expect(maxDifference(found.scores, centered.dots(found.vectors))).toBeLessThan(1e-12);
        expect(maxDifference(found.scores.transposed().rowSquares().map(Math.sqrt), found.values)).toBeLessThan(1e-10);
        expect(maxDifference(found.vectors, first.vectors)).toBeLessThan(1e-9);
      }
    });

    it('scales columns', async () => {
      const { values } = oracle(SHAPES.tall, { scale: true });
      const found = await run(SHAPES.tall, { ...tight, k: 3, scale: true, maxIter: 2000 }, { ranks: 2, sparse });
      expect(maxDifference(found.values, values.slice(0, 3))).toBeLessThan(1e-9);
    });

    it('gives variance 1 for 1e9 + (−1, 0, 1)', async () => {
      const found = await run(Dense.from([[1e9 - 1], [1e9], [1e9 + 1]]), { method, k: 1 }, { ranks: 2, sparse });
      expect(found.values[0] ** 2 / 2).toBeCloseTo(1, 14);
      expect(Array.from(found.scores.values)).toEqual([-1, 0, 1]);
    });

    it.each(Object.keys(SHAPES))('is unmoved by a huge mean in a %s matrix', async (shape) => {
      const exact = mapEntries(SHAPES[shape], (x) => Math.round(x * 1024) / 1024);
      const moved = mapEntries(exact, (x, _, j) => x + (j % 3 === 0 ? 2 ** 30 : 0));
      const found = await run(moved, { ...tight, k: 3 }, { ranks: 3, sparse });
      expect(maxDifference(found.values, oracle(exact).values.slice(0, 3))).toBeLessThan(1e-10);
    });

    it('gives a constant column no loading under scaling', async () => {
      const found = await run(
        Dense.build(1000, 2, (i, j) => (j === 0 ? 14.62 : i % 7)),
        { method, k: 1, scale: true },
        { ranks: 3, sparse },
      );
      expect(maxDifference(found.vectors, [0, 1])).toBeLessThan(1e-15);
      expect([found.preparation.mean[0], found.preparation.scale[0]]).toEqual([14.62, 1]);
      expect(found.scores.values.every(Number.isFinite)).toBe(true);
    });

    it('finds 5, 5, 5, 5, 4 on a diagonal', async () => {
      const diagonal = Dense.identity(205).scaleRows((i) => [5, 5, 5, 5, 4][i] ?? 3 * 0.97 ** i);
      const found = await run(diagonal, { ...tight, k: 5, center: false }, { ranks: 2, sparse });
      expect(maxDifference(found.values, [5, 5, 5, 5, 4])).toBeLessThan(1e-11);
    });

    it('gives 3 × 5 the same on four ranks as on one, and Spark’s published answer', async () => {
      const rows = Dense.from([
        [0, 1, 0, 7, 0],
        [2, 0, 3, 4, 5],
        [4, 0, 0, 6, 7],
      ]);
      const [one, four] = await Promise.all([1, 4].map((ranks) => run(rows, { method, k: 2 }, { ranks, sparse })));
      expect(maxDifference(four.scores, one.scores)).toBeLessThan(1e-13);
      expect(one.values[0] ** 2 / one.totalSquares).toBeCloseTo(0.794393253223053, 14);
      expect(
        maxDifference(
          one.values.map((value) => value ** 2 / 2),
          [18.0062471, 4.6604196],
        ),
      ).toBeLessThan(1e-7);
      expect(
        maxDifference(rows.dots(one.vectors).values.map(Math.abs), [1.6486, 4.0133, 4.6451, 1.1168, 6.4289, 5.338]),
      ).toBeLessThan(1e-4);
    });
  });

  it.each([
    [120, 60],
    [40, 90],
  ])('completes rank 10 to k = 20 in %i × %i', async (rows, cols) => {
    const values = [10, 9, 8, 7, 6, 5, 4, 3, 2, 1];
    const found = await run(planted(rows, cols, values).a, { method, k: 20, center: false }, { ranks: 3 });
    expect(maxDifference(found.values.slice(0, 10), values)).toBeLessThan(1e-10);
    expect(found.values[10]).toBeLessThan(method === 'tsqr' ? 1e-13 : 1e-6);
    expect(orthonormalityError(found.vectors)).toBeLessThan(1e-12);
    expect(orthonormalityError(found.scores.transposed())).toBeLessThan(1e-13);
    expect(found.warnings).toHaveLength(method === 'tsqr' ? 0 : 1);
  });

  it('signs (1, −1)/√2 alike on any number of ranks', async () => {
    const mirrored = mapEntries(gaussian(101, 2), (_, i, j) => Math.sin(i) * (j === 0 ? 1 : -1));
    for (const ranks of [1, 2, 3, 7]) {
      const { vectors } = await run(mirrored, { method, k: 1 }, { ranks });
      expect(maxDifference(vectors, [Math.SQRT1_2, -Math.SQRT1_2])).toBeLessThan(1e-14);
    }
  });

  it.each([1e-120, 1e120])('takes values of size %d', async (size) => {
    const found = await run(
      mapEntries(SHAPES.tall, (x) => x * size),
      { ...tight, k: 3 },
      { ranks: 2 },
    );
    expect(
      maxDifference(
        found.values.map((value) => value / size),
        oracle(SHAPES.tall).values.slice(0, 3),
      ),
    ).toBeLessThan(1e-10);
  });

  it.each([0, 3])('survives a matrix that is all %i', async (value) => {
    const found = await run(new Dense(40, 30).fill(value), { method, k: 3 }, { ranks: 2 });
    expect(Array.from(found.values)).toEqual([0, 0, 0]);
    expect(orthonormalityError(found.vectors)).toBeLessThan(1e-13);
  });

  it('chooses k for a share of the variance', async () => {
    const { a } = planted(
      90,
      70,
      Array.from({ length: 60 }, (_, i) => Math.sqrt(60 - i)),
    );
    const found = await run(a, { ...tight, variance: 0.8 }, { ranks: 2 });
    expect(found.values).toHaveLength(34);
  });
});

describe('auto', () => {
  it('takes one pass for a narrow matrix', async () => {
    expect(await run(SHAPES.tall, { k: 5 })).toMatchObject({ method: 'covariance', passes: 1 });
  });

  it('turns to TSQR for singular values that a Gramian cannot resolve', async () => {
    const values = [1, 1e-3, 1e-6, 1e-9, 1e-12];
    const found = await run(planted(200, 12, values).a, { k: 5 }, { ranks: 3 });
    expect(found).toMatchObject({ method: 'tsqr', warnings: [] });
    expect(maxDifference(found.values, values)).toBeLessThan(2e-15);
  });

  it('measures again when the first rows are far from the mean', async () => {
    const a = Dense.build(600_000, 1, (i) => (i < 1024 ? 0 : 1e6 + (i % 3)));
    const { totalSquares, passes } = await run(a, { k: 1 });
    const mean = a.values.reduce((total, x) => total + x) / a.rows;
    const exact =
      1024 * mean ** 2 +
      [0, 1, 2].reduce((total, x) => total + ((a.rows - 1024 + (x === 0 ? -2 : 1)) / 3) * (1e6 + x - mean) ** 2, 0);
    expect(passes).toBe(2);
    expect(totalSquares / exact).toBeCloseTo(1, 8);
  });
});

describe('lanczos', () => {
  it('finds an eigenvalue that is repeated more often than the block is wide', async () => {
    const entry = (i) => (i < 19 ? 5 : 4 * 0.9 ** (i - 19));
    const found = await run(
      Dense.identity(400).scaleRows(entry),
      { method: 'lanczos', k: 21, center: false },
      { sparse: true, ranks: 2 },
    );
    expect(
      maxDifference(
        found.values,
        Array.from({ length: 21 }, (_, i) => entry(i)),
      ),
    ).toBeLessThan(1e-11);
  });

  it('restarts on a flat spectrum, and reports true residuals', async () => {
    const a = gaussian(260, 200);
    const { values, vectors, residuals, history } = await run(
      a,
      { method: 'lanczos', k: 6, center: false },
      { ranks: 3 },
    );
    expect(history.length).toBeGreaterThan(10);
    const errors = a
      .dots(vectors)
      .transposed()
      .times(a)
      .addProduct(
        Dense.identity(6).scaleRows((i) => values[i] ** 2),
        vectors,
        -1,
      );
    expect(
      maxDifference(
        errors.rowSquares().map((squares, i) => Math.sqrt(squares) / values[i] ** 2),
        residuals,
      ),
    ).toBeLessThan(1e-13);
    expect(Math.max(...residuals)).toBeLessThan(1e-8);
  });
});

it.each(['lanczos', 'randomized', 'spca'])(
  '%s stops at its iteration limit, and goes on from a checkpoint',
  async (method) => {
    const a = gaussian(200, 150);
    const saved = new Map();
    const checkpoint = {
      restore: async (solver) => structuredClone(saved.get(solver)),
      offer: async (solver, state) => void saved.set(solver, structuredClone(await state())),
    };
    const whole = await run(a, { method, k: 3 });
    const stopped = await run(a, { method, k: 3, maxIter: 5, checkpoint }, { ranks: 2 });
    const resumed = await run(a, { method, k: 3, checkpoint }, { ranks: 3 });
    expect([stopped.converged, resumed.converged]).toEqual([false, true]);
    // Four steps are not repeated. Where the first shares its pass with the survey, that saves three passes.
    expect(resumed.passes).toBe(whole.passes - (method === 'spca' ? 4 : 3));
    expect(maxDifference(resumed.values, whole.values)).toBeLessThan(1e-11);
  },
);

it.each([false, true])('names the first value that is not finite (sparse: %s)', async (sparse) => {
  const a = gaussian(30, 4);
  a.set(28, 2, Number.POSITIVE_INFINITY);
  a.set(29, 0, Number.NaN);
  await expect(run(a, { k: 2 }, { ranks: 3, sparse })).rejects.toMatchObject({
    row: 28,
    col: 2,
    value: Number.POSITIVE_INFINITY,
  });
});
