import { describe, expect, it } from 'vitest';
import { cx } from '../../algorithms/cx.ts';
import { nmf } from '../../algorithms/nmf.ts';
import { pca } from '../../algorithms/pca.ts';
import { kernels } from '../../kernels/index.ts';
import { Dense } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import {
  gaussian,
  mapEntries,
  maxDifference,
  onRanks,
  orthonormalityError,
  orthonormalRows,
} from '../support/matrices.ts';

// The smallest size at which narrow arithmetic is used.
const [ROWS, COLS, K] = [16_384, 128, 6];
const NOISE = gaussian(ROWS, COLS);
const AXES = orthonormalRows(COLS, COLS, 2);

const spectrum = (deviation) => NOISE.times(AXES.copy().scaleRows(deviation));
const ordinary = spectrum((i) => 1 / Math.sqrt(i + 1));
const changed = (change) => () => mapEntries(ordinary, change);

/** Each with the type that stores it, and the options that it needs. */
const MATRICES = {
  ordinary: [() => ordinary, Float64Array],
  'ordinary float32': [() => ordinary, Float32Array],
  flat: [() => NOISE, Float32Array],
  'steep, to 1e-2': [() => spectrum((i) => 0.4 ** i), Float64Array],
  'steep, to 1e-3': [() => spectrum((i) => 0.25 ** i), Float32Array],
  'one dominant direction': [() => spectrum((i) => (i === 0 ? 60 : 1 / Math.sqrt(i))), Float32Array],
  'a mean of 1e9': [changed((x, _, j) => x + 1e9 + j), Float64Array],
  'a mean of 1e4 in float32': [changed((x) => x + 1e4), Float32Array],
  'a mean that is not removed': [changed((x) => x + 3), Float32Array, { center: false }],
  'an outlying first row': [changed((x, i) => (i === 0 ? 3e4 * x : x)), Float32Array],
  'outlying rows': [changed((x, i) => (i % 5000 === 4000 ? 1e3 * x : x)), Float32Array],
  'near the largest float32': [changed((x) => 1e38 * x), Float32Array],
  'near the smallest float32': [changed((x) => 1e-38 * x), Float32Array],
  'beyond float32': [changed((x) => 1e100 * x), Float64Array],
  'two values': [changed((x) => (x > 0.2 ? 0.3 : 0)), Float32Array],
  'large integers': [changed((x) => Math.round(2e4 * x)), Int16Array],
  'constant columns': [changed((x, _, j) => (j % 9 ? x : j)), Float64Array],
  'scaled columns': [changed((x, _, j) => x * 10 ** ((j % 13) - 6)), Float32Array, { scale: true }],
  'scaled columns of all sizes': [changed((x, _, j) => x * 10 ** ((j % 60) - 30)), Float32Array, { scale: true }],
  weights: [() => ordinary, Float32Array, { weights: Float64Array.from({ length: COLS }, (_, j) => 1 + (j % 3)) }],
  // Two copies of one matrix on the diagonal, so that every value is repeated, and k falls inside a pair.
  repeated: [
    changed((_, i, j) => (i % 2 === j % 2 ? ordinary.get(i - (i % 2), j - (j % 2)) : 0)),
    Float64Array,
    { center: false, k: K - 1 },
  ],
};

function run(matrix, type, options, ranks = 2) {
  return onRanks(matrix, { ranks, type }, async (a, collect) => {
    const [scores, visit] = collect(options.k ?? K);
    const found = await pca(a, { k: K, center: true, random: Random.seeded(0), scores: () => visit, ...options });
    if (!found.scored) found.standardized.project(found.vectors, visit);
    return { ...found, scores };
  });
}

/** The matrix that was factorized, worked out plainly in float64. */
function standardized(matrix, type, { preparation: { mean, scale } }, weights) {
  const stored = new Dense(ROWS, COLS, Float64Array.from(new type(matrix.values)));
  return mapEntries(stored, (x, _, j) => ((x - mean[j]) / (scale?.[j] ?? 1)) * (weights?.[j] ?? 1));
}

const BOUNDS = { auto: { value: 1e-8, residual: 1e-8 }, single: { value: 1e-6, residual: 1e-5 } };

/** The names of the kernels that `work` calls. */
async function kernelsUsedBy(work) {
  const [used, plain] = [new Set(), { ...kernels }];
  for (const name of Object.keys(plain)) kernels[name] = (...args) => used.add(name) && plain[name](...args);
  await work().finally(() => Object.assign(kernels, plain));
  return [...used].filter((name) => /narrow|rounded/.test(name)).sort();
}

it.each(Object.keys(MATRICES))('keeps the stated accuracy: %s', async (name) => {
  const [make, type, options] = MATRICES[name];
  const matrix = make();
  const truth = await run(matrix, type, { ...options, method: 'tsqr', precision: 'double' }, 1);
  const a = standardized(matrix, type, truth, options?.weights);
  for (const method of ['covariance', 'lanczos']) {
    for (const [precision, bounds] of Object.entries(BOUNDS)) {
      const { values, vectors, scores, converged } = await run(matrix, type, { ...options, method, precision });
      const label = `${method}, ${precision}`;
      const exactScores = a.dots(vectors);
      const images = exactScores.transposed().times(a);
      const errors = images.scaleRows((i) => values[i] ** -2).addProduct(Dense.identity(values.length), vectors, -1);
      expect(converged, label).toBe(true);
      expect(Math.max(...values.map((value, i) => Math.abs(value / truth.values[i] - 1))), label).toBeLessThan(
        bounds.value,
      );
      expect(Math.sqrt(Math.max(...errors.rowSquares())), label).toBeLessThan(bounds.residual);
      expect(orthonormalityError(vectors), label).toBeLessThan(1e-13);
      const misfit = Math.sqrt(scores.addProduct(exactScores, Dense.identity(values.length), -1).squares()) / values[0];
      expect(misfit, label).toBeLessThan(precision === 'auto' ? 1e-13 : 1e-6);
    }
  }
});

describe.each([
  ['covariance', ['roundedGram']],
  ['lanczos', ['narrowGramian']],
  ['randomized', ['narrowGramian']],
  ['spca', ['narrowGramian']],
])('%s', (method, narrow) => {
  it('uses narrow kernels unless the precision is double', async () => {
    expect(await kernelsUsedBy(() => run(ordinary, Float64Array, { method }))).toEqual(narrow);
    expect(await kernelsUsedBy(() => run(ordinary, Float64Array, { method, precision: 'double' }))).toEqual([]);
  });
});

it.each(['randomized', 'spca'])('%s reaches its tolerance, and exact values for its vectors', async (method) => {
  for (const name of ['ordinary', 'steep, to 1e-3', 'an outlying first row', 'near the largest float32']) {
    const [make, type] = MATRICES[name];
    const matrix = make();
    const truth = await run(matrix, type, { method: 'tsqr' }, 1);
    for (const tol of [1e-5, 1e-9]) {
      const { values, scores } = await run(matrix, type, { method, tol });
      const lengths = scores.transposed().rowSquares().map(Math.sqrt);
      expect(Math.max(...values.map((value, i) => Math.abs(value / truth.values[i] - 1))), name).toBeLessThan(tol);
      expect(maxDifference(lengths, values) / values[0], name).toBeLessThan(1e-12);
    }
  }
});

it('forms the scores in the pass that checks the answer', async () => {
  for (const method of ['covariance', 'lanczos']) {
    expect((await run(ordinary, Float32Array, { method, precision: 'single' })).scored).toBe(true);
  }
  expect((await run(ordinary, Float64Array, { method: 'lanczos' })).scored).toBe(true);
});

it('reports true residuals when Lanczos stops at its limit, and goes on from a checkpoint', async () => {
  const saved = new Map();
  const checkpoint = {
    restore: async (solver) => structuredClone(saved.get(solver)),
    offer: async (solver, state) => void saved.set(solver, structuredClone(await state())),
  };
  const stopped = await run(ordinary, Float64Array, { method: 'lanczos', maxIter: 4, checkpoint });
  const resumed = await run(ordinary, Float64Array, { method: 'lanczos', checkpoint }, 3);
  expect([stopped.converged, resumed.converged]).toEqual([false, true]);
  expect(Math.max(...stopped.residuals)).toBeGreaterThan(1e-8);
  expect(resumed.history.slice(0, 3)).toEqual(stopped.history.slice(0, 3));
  expect([...saved.keys()]).toEqual([`narrow-lanczos-${K}-8`]);
});

describe('cx', () => {
  const choice = (matrix, options, ranks) =>
    onRanks(matrix, { ranks }, async (a) => {
      const { selectedColumns, cur } = await cx(a, { k: K, cur: true, random: Random.seeded(0), ...options });
      return [selectedColumns, cur.selectedRows];
    });

  it.each([
    ['ordinary', () => ordinary, {}],
    ['steep', MATRICES['steep, to 1e-3'][0], {}],
    [
      'tied',
      () => mapEntries(NOISE, (x, i, j) => (j < K ? 1e3 * x : 1e-3 * NOISE.get(i, j))),
      { sampling: 'top', select: 3 },
    ],
  ])('draws what float64 draws, on any number of ranks: %s', async (_, make, options) => {
    const matrix = make();
    const exact = await choice(matrix, { ...options, precision: 'double' }, 1);
    for (const ranks of [1, 2, 3]) expect(await choice(matrix, options, ranks)).toEqual(exact);
  });

  it('sketches in float32', async () => {
    expect(await kernelsUsedBy(() => choice(ordinary, {}, 1))).toEqual(['narrowGramian']);
  });
});

describe('nmf', () => {
  const fit = async (matrix, options) => {
    const found = await onRanks(matrix, { ranks: 2 }, async (a, collect) => {
      const [w, visit] = collect(4);
      return { ...(await nmf(a, { k: 4, random: Random.seeded(0), ...options }, visit)), w };
    });
    const misfit = matrix.copy().addProduct(found.w, found.h, -1).squares();
    return { ...found, trueError: Math.sqrt(misfit / matrix.squares()) };
  };
  const mixed = (noise) => {
    const clean = mapEntries(NOISE.columns(0, 4), Math.abs).times(
      mapEntries(AXES.slice(0, 4), (x, i, j) => (j < 4 ? Number(i === j) : Math.abs(x))),
    );
    return mapEntries(clean, (x, i, j) => x * Math.exp(noise * NOISE.get(ROWS - 1 - i, j)));
  };

  it('fits by HALS in float32 as well as in float64', async () => {
    const [matrix, options] = [mixed(0.3), { method: 'hals', maxIter: 15 }];
    const [narrow, wide] = [await fit(matrix, options), await fit(matrix, { ...options, precision: 'double' })];
    expect(narrow.relativeError).toBeCloseTo(narrow.trueError, 12);
    expect(narrow.relativeError).toBeCloseTo(wide.relativeError, 7);
    expect(await kernelsUsedBy(() => fit(matrix, options))).toEqual([
      'narrowCombine',
      'narrowGramian',
      'narrowProject',
    ]);
  });

  it.each([1e-2, 1e-5, 0])(
    'gives the true error of anchors under noise of %d, by Gram leaves or reflections',
    async (noise) => {
      const found = await fit(mixed(noise), {});
      expect(found.selectedColumns.toSorted()).toEqual([0, 1, 2, 3]);
      expect(Math.abs(found.relativeError - found.trueError)).toBeLessThan(1e-9 * noise + 1e-14);
    },
  );
});
