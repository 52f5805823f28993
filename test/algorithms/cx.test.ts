import { Matrix, pseudoInverse } from 'ml-matrix';
import { expect, it } from 'vitest';
import { cx } from '../../algorithms/cx.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import { mapEntries, maxDifference, onRanks, planted } from '../support/matrices.ts';

function run(matrix, options, layout = {}) {
  return onRanks(matrix, layout, async (a, collect) => {
    const [c, visit] = collect(options.select ?? options.k);
    return { c, ...(await cx(a, { random: Random.seeded(0), ...options }, visit)) };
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
