import fc from 'fast-check';
import { Matrix, pseudoInverse, SingularValueDecomposition } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { cx } from '../../algorithms/cx.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import { gaussian, mapEntries, maxDifference, onRanks, planted } from '../support/matrices.ts';

function run(matrix, options, layout = {}) {
  return onRanks(matrix, layout, async (a, collect) => {
    const [c, visit] = collect(options.select ?? options.k);
    const warnings = [];
    const found = await cx(a, { random: Random.seeded(0), warn: (text) => warnings.push(text), ...options }, visit);
    return { c, ...found, warnings, passes: a.context.meter.passes };
  });
}

const errorOf = (a, left, right) => Math.sqrt(a.copy().addProduct(left, right, -1).squares() / a.squares());
const inverse = (a) => Dense.from(pseudoInverse(new Matrix(a.to2DArray()), 1e-12).to2DArray());
const values = Array.from({ length: 40 }, (_, i) => (i < 4 ? 20 - i : 2 / i));
const { a, v } = planted(300, 60, values);

it('gives the leverage, X = C⁺A and both errors', async () => {
  const found = await run(a, { k: 4, select: 16 }, { ranks: 2 });
  expect(maxDifference(found.leverage, v.slice(0, 4).transposed().rowSquares())).toBeLessThan(1e-8);
  expect(maxDifference(found.c.transposed(), a.transposed().pickRows(found.selectedColumns))).toBe(0);
  expect(new Set(found.selectedColumns).size).toBe(16);
  expect(maxDifference(found.x, inverse(found.c).times(a))).toBeLessThan(1e-10);
  expect(found.relativeError).toBeCloseTo(errorOf(a, found.c, found.x), 12);
  expect(found.bestRelativeError).toBeCloseTo(Math.sqrt(sum(values.slice(4).map((x) => x * x)) / a.squares()), 10);
  expect(found.relativeError).toBeLessThan(1.2 * found.bestRelativeError);
  expect([found.passes, found.warnings]).toEqual([5, []]);
});

it('chooses the same columns and rows on any number of ranks, dense or sparse', async () => {
  const first = await run(a, { k: 4, select: 9, cur: true });
  for (const layout of [{ ranks: 2, memory: 0 }, { ranks: 3, sparse: true }, { ranks: 7 }]) {
    const { selectedColumns, cur } = await run(a, { k: 4, select: 9, cur: true }, layout);
    expect([selectedColumns, cur.selectedRows]).toEqual([first.selectedColumns, first.cur.selectedRows]);
  }
  expect((await run(a, { k: 4, select: 9, random: Random.seeded(1) })).selectedColumns).not.toEqual(
    first.selectedColumns,
  );
});

it('takes the highest scores with top sampling', async () => {
  const { leverage, selectedColumns } = await run(a, { k: 4, sampling: 'top' });
  expect(selectedColumns.map((j) => leverage[j]).sort()).toEqual(Array.from(leverage.toSorted().slice(-4)).sort());
});

it('links C and R by U = C⁺·A·R⁺', async () => {
  const { c, cur } = await run(a, { k: 4, select: 12, cur: true }, { ranks: 3 });
  expect(maxDifference(cur.r, a.pickRows(cur.selectedRows))).toBe(0);
  expect(maxDifference(cur.u, inverse(c).times(a).times(inverse(cur.r)))).toBeLessThan(1e-7);
  expect(cur.relativeError).toBeCloseTo(errorOf(a, c.times(cur.u), cur.r), 10);
});

it.each([
  [200, 30],
  [8, 30],
])('is stable when C is rank-deficient (%i × %i)', async (rows, cols) => {
  const base = planted(rows, cols, [3, 2, 1]).a;
  const low = mapEntries(base, (_, i, j) => (j === 0 ? 0 : base.get(i, j % 10)));
  const found = await run(low, { k: 5, select: 20, cur: true }, { ranks: 2 });
  expect(Math.max(found.relativeError, errorOf(low, found.c, found.x), found.cur.relativeError)).toBeLessThan(1e-13);
  expect(maxDifference(found.x, inverse(found.c).times(low))).toBeLessThan(1e-10);
});

const kernel = (rows, cols, width) =>
  Dense.build(rows, cols, (i, j) => Math.exp(-((i / (rows - 1) - j / (cols - 1)) ** 2) / width));
const falling = (count, decades) => Array.from({ length: count }, (_, i) => 10 ** ((-decades * i) / count));

/** Each is made from its shape, a seed, and a severity between 0 and 1. */
const HARD = {
  'rank-deficient': (rows, cols, seed, severity) => {
    const base = planted(rows, cols, falling(1 + (seed % 8), 6 * severity), seed).a;
    return mapEntries(base, (_, i, j) => (j === 1 ? 0 : base.get(i % (rows - 3), j % (cols - 5))));
  },
  'graded in its spectrum': (rows, cols, seed, severity) => planted(rows, cols, falling(18, 24 * severity), seed).a,
  'graded in its rows and columns': (rows, cols, seed, severity) =>
    mapEntries(gaussian(rows, cols, seed), (x, i, j) => x * 10 ** (-severity * (((7 * j) % 20) + (i % 5)))),
  'smooth, as a Gaussian kernel': (rows, cols, _, severity) => kernel(rows, cols, 0.01 + severity),
  'smooth, as a Cauchy matrix': (rows, cols, _, severity) =>
    Dense.build(rows, cols, (i, j) => 1 / (1 + 20 * severity + i + j)),
};

/** A's projection on the span of these rows, as far as they stand clear of their own rounding. */
function projected(a, rows) {
  const lengths = rows.rowSquares().map(Math.sqrt);
  const units = rows.copy().scaleRows((i) => 1 / (lengths[i] || 1));
  const svd = new SingularValueDecomposition(units.transposed().to2DArray(), { autoTranspose: true });
  const rank = svd.diagonal.filter((value) => value > 1e-13 * svd.diagonal[0]).length;
  const basis = Dense.from(svd.leftSingularVectors.transpose().to2DArray()).slice(0, rank);
  return a.dots(basis).times(basis);
}

it.each(Object.keys(HARD))('comes within a hundredth of what C and R allow, on a matrix that is %s', async (kind) => {
  const between = (min, max) => fc.integer({ min, max });
  const holds = async (rows, cols, seed, percent, k, extra, ranks) => {
    const matrix = HARD[kind](rows, cols, seed, percent / 100);
    const options = { k, select: k + extra, cur: true, random: Random.seeded(seed) };
    const { c, x, relativeError, cur } = await run(matrix, options, { ranks, sparse: seed % 3 === 0 });
    const byColumns = projected(matrix.transposed(), c.transposed()).transposed();
    for (const [fit, best, reported] of [
      [c.times(x), byColumns, relativeError],
      [c.times(cur.u).times(cur.r), projected(byColumns, cur.r), cur.relativeError],
    ]) {
      const [error, least] = [fit, best].map((each) => errorOf(matrix, Dense.identity(rows), each));
      expect(error).toBeLessThan(Math.max(1.01 * least, 1e-6));
      expect(Math.abs(reported - error)).toBeLessThan(Math.max(0.01 * error, 1e-7));
    }
  };
  const sizes = [between(20, 60), between(20, 50), fc.nat(1e6), between(0, 100), between(1, 10), between(0, 10)];
  await fc.assert(fc.asyncProperty(...sizes, between(1, 3), holds), { seed: 1, numRuns: 25 });
});

describe('on a spectrum too steep for a Gramian', () => {
  const noise = gaussian(300, 24, 5);
  const stamped = (size) => mapEntries(noise, (x, i, j) => (j === 7 ? size * (1 + 1e-6 * i) : j > 20 ? x : 1e-3 * x));

  it.each([1.7e9, 1.7e18])('finds the columns that matter beside timestamps near %d', async (size) => {
    const options = { k: 4, sampling: 'top', cur: true };
    const reference = await run(stamped(1e3), options);
    for (const layout of [{}, { ranks: 2, sparse: true }, { ranks: 7 }]) {
      const found = await run(stamped(size), options, layout);
      expect([found.selectedColumns, found.warnings]).toEqual([[7, 21, 22, 23], []]);
      expect(found.cur.selectedRows).toEqual(reference.cur.selectedRows);
      expect(maxDifference(found.leverage, reference.leverage)).toBeLessThan(1e-6);
      expect((found.bestRelativeError * size) / (reference.bestRelativeError * 1e3)).toBeCloseTo(1, 3);
    }
  });

  it.each(['top', 'leverage'])('draws the same on any number of ranks, among tied scores (%s)', async (sampling) => {
    for (const k of [7, 11, 15, 25]) {
      const choices = [];
      for (const ranks of [1, 2, 3]) {
        const { selectedColumns, cur } = await run(kernel(80, 60, 0.1), { k, sampling, cur: true }, { ranks });
        choices.push([selectedColumns, cur.selectedRows]);
      }
      expect(choices.slice(1)).toEqual([choices[0], choices[0]]);
    }
  });
});

it('warns where float64 cannot hold the U that C and R need', async () => {
  const { warnings } = await run(kernel(80, 60, 0.5), { k: 1, select: 10, sampling: 'top', cur: true });
  expect(warnings).toEqual([expect.stringMatching(/nearly dependent.*--sampling leverage/)]);
});

it('warns of columns, or rows, that are far from the best', async () => {
  const neighbours = await run(kernel(80, 60, 0.05), { k: 10, sampling: 'top' });
  expect(neighbours.warnings).toEqual([expect.stringMatching(/chosen columns leave .* least possible.*--select/)]);
  const twoKindsOfRow = mapEntries(a, (_, i, j) => a.get(i < 8 ? 0 : 1, j));
  const { warnings } = await run(twoKindsOfRow, { k: 2, select: 4, sampling: 'top', cur: true });
  expect(warnings).toEqual([expect.stringMatching(/chosen rows and columns leave.*--select/)]);
});

it.each([0, 1])('takes a constant matrix of %is, with fewer rows than ranks', async (value) => {
  const found = await run(new Dense(3, 5).fill(value), { k: 3, cur: true }, { ranks: 4 });
  expect(Math.max(found.relativeError, found.bestRelativeError, found.cur.relativeError)).toBeLessThan(1e-14);
  expect([sum(found.leverage), found.warnings]).toEqual([expect.closeTo(value, 12), []]);
});
