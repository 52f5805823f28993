import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { nmf } from '../../algorithms/nmf.ts';
import { NonNegativeSolver } from '../../algorithms/small/nnls.ts';
import { Dense } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import { gaussian, mapEntries, maxDifference, onRanks } from '../support/matrices.ts';

function run(matrix, options, layout = {}) {
  return onRanks(matrix, layout, async (a, collect) => {
    const warnings = [];
    const [w, visit] = collect(options.k);
    const found = await nmf(a, { random: Random.seeded(0), warn: (text) => warnings.push(text), ...options }, visit);
    return { ...found, w, warnings, passes: a.context.meter.passes };
  });
}

const positive = (rows, cols, seed) => mapEntries(gaussian(rows, cols, seed), (x) => Math.max(0, x));
const errorOf = (a, { w, h }) => Math.sqrt(a.copy().addProduct(w, h, -1).squares() / a.squares());
const ANCHORS = [2, 9, 10, 21, 30, 37];

function separable(seed, decades) {
  const h = mapEntries(gaussian(6, 40, seed), (x, i, j) =>
    ANCHORS.includes(j) ? Number(ANCHORS[i] === j) : i < 2 ? Math.abs(x) : Math.max(0, x),
  );
  const scales = gaussian(1, 40, seed + 1).values.map((x) => 10 ** (decades * Math.tanh(x)));
  return positive(300, 6, seed + 2)
    .times(h)
    .scaleColumns(scales);
}

describe.each(['xray', 'spa'])('%s', (method) => {
  it.each([0, 3, 8])('recovers planted anchors when scales spread over ±%i decades', async (decades) => {
    for (const [seed, ranks] of [1, 2, 3, 7].entries()) {
      const a = separable(10 * seed, decades);
      const found = await run(a, { method, k: 6 }, { ranks, sparse: ranks === 3 });
      expect(found.selectedColumns.toSorted((i, j) => i - j)).toEqual(ANCHORS);
      expect(maxDifference(found.w.transposed(), a.transposed().pickRows(found.selectedColumns))).toBe(0);
      expect(Math.max(found.relativeError, errorOf(a, found))).toBeLessThan(1e-12);
      expect(found.warnings).toEqual([]);
    }
  });

  it('takes distinct columns when k is above the rank, and passes over empty ones', async () => {
    const a = mapEntries(separable(1, 0), (x, _, j) => (j < 2 ? 0 : x));
    const found = await run(a, { method, k: 10 });
    expect(new Set(found.selectedColumns.filter((j) => j >= 2)).size).toBe(10);
    expect(errorOf(a, found)).toBeLessThan(1e-10);
  });

  it.each([1e-8, 1e-3, 0.1])('passes over columns of noise that is %d as strong, at no further pass', async (size) => {
    const [clean, noise] = [separable(1, 0), positive(300, 46, 9)];
    const a = mapEntries(noise, (x, i, j) => (j < 40 ? clean.get(i, j) + 1e-3 * x : x > 1.5 ? size : 0));
    const found = await run(a, { method, k: 6 }, { ranks: 2 });
    expect(found.selectedColumns.toSorted((i, j) => i - j)).toEqual(ANCHORS);
    expect(found.relativeError).toBeCloseTo(errorOf(a, found), 12);
    expect([found.passes, found.warnings]).toEqual([2, []]);
  });

  it('warns where it explains little of what could be, although the errors look alike', async () => {
    const counts = mapEntries(gaussian(200, 200), (x, i, j) => Number(x > (i % 4 === j % 4 ? 1.2 : 2.5)));
    const [found, free] = [await run(counts, { method, k: 4 }), await run(counts, { method: 'hals', k: 4 })];
    expect(found.relativeError).toBeLessThan(1.1 * free.relativeError);
    expect([found.warnings, free.warnings]).toEqual([[expect.stringMatching(/% of the sum of squares.*hals/)], []]);
  });

  it('gives the true error of data that is not separable, and names hals', async () => {
    const a = positive(200, 5, 1)
      .times(positive(5, 30, 2))
      .addProduct(Dense.identity(200), positive(200, 30, 3), 2);
    const found = await run(a, { method, k: 5 }, { ranks: 2 });
    expect(found.relativeError).toBeCloseTo(errorOf(a, found), 12);
    expect(found.warnings).toEqual([expect.stringMatching(/far from separable.*hals/)]);
  });
});

describe('hals', () => {
  const exact = positive(200, 4, 1).times(positive(4, 30, 2));

  it('fits an exact product, and reports its true error', async () => {
    const found = await run(exact, { method: 'hals', k: 4 });
    expect(found.converged).toBe(true);
    expect(found.relativeError).toBeLessThan(1e-5);
    expect(found.relativeError).toBeCloseTo(errorOf(exact, found), 12);
    expect(Math.min(...found.w.values, ...found.h.values)).toBe(0);
  });

  it('gives the same factors dense or sparse, in memory or spilled, on any number of ranks', async () => {
    const a = exact.copy().addProduct(Dense.identity(200), positive(200, 30, 3), 0.3);
    const options = { method: 'hals', k: 4, maxIter: 12 };
    const first = await run(a, options);
    expect(first.relativeError).toBeCloseTo(errorOf(a, first), 12);
    for (const layout of [
      { ranks: 2, sparse: true },
      { ranks: 7, memory: 0 },
    ]) {
      expect(maxDifference((await run(a, options, layout)).w, first.w)).toBeLessThan(1e-9);
    }
  });
});

it.each([
  ['xray', false],
  ['hals', true],
])('%s counts negative readings, or clips them (sparse: %s)', async (method, sparse) => {
  const clean = separable(1, 0);
  const a = mapEntries(clean, (x, i, j) => (i % 100 === 7 && j === 3 ? -0.5 : x));
  await expect(run(a, { method, k: 6 }, { ranks: 3, sparse })).rejects.toThrow(/3 are negative.*--negative clip/);
  const found = await run(a, { method, k: 6, negative: 'clip', maxIter: 20 }, { ranks: 3, sparse });
  expect(found.relativeError).toBeCloseTo(
    errorOf(
      mapEntries(a, (x) => Math.max(0, x)),
      found,
    ),
    10,
  );
});

it('solves non-negative least squares to its optimality conditions', () => {
  const optimal = (size, length, seed) => {
    const basis = gaussian(size, length, seed);
    const [gram, target] = [basis.dots(basis), gaussian(1, length, seed + 1).dots(basis)];
    const x = positive(1, size, seed + 2);
    new NonNegativeSolver(gram).solve(x.values, target.values);
    const slopes = target.copy().addProduct(x, gram, -1).values;
    for (const [i, value] of x.values.entries()) {
      expect(value).toBeGreaterThanOrEqual(0);
      expect(value > 0 ? Math.abs(slopes[i]) : slopes[i]).toBeLessThan(1e-7);
    }
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 20 }), fc.nat(1e6), optimal), {
    seed: 1,
    numRuns: 300,
  });
});
