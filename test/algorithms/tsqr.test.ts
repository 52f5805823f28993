import { expect, it } from 'vitest';
import { tsqr } from '../../algorithms/tsqr.ts';
import { Dense } from '../../matrix/dense.ts';
import { gaussian, mapEntries, maxDifference, onRanks, orthonormalityError, planted } from '../support/matrices.ts';

const MATRICES = {
  'condition number 1e14': planted(
    1500,
    29,
    Array.from({ length: 29 }, (_, i) => 10 ** (-i / 2)),
  ).a,
  'rank 3': planted(700, 20, [1, 1, 0.5]).a,
  'zero and repeated columns': mapEntries(
    gaussian(900, 10),
    (x, i, j) => (j % 3 === 0 ? 0 : j < 6 ? Math.sin(i) : x) / 30,
  ),
  zeros: new Dense(50, 9),
  'fewer rows than ranks': gaussian(3, 2),
  'blocks shorter than they are wide': gaussian(40, 35),
  wide: gaussian(11, 50),
  'one column': gaussian(20_000, 1).scaleColumns(Float64Array.of(0.01)),
};

it.each(Object.keys(MATRICES))('factorizes: %s', async (name) => {
  const matrix = MATRICES[name];
  for (const layout of [{ ranks: 1 }, { ranks: 2, memory: 0 }, { ranks: 3, sparse: true }, { ranks: 7 }]) {
    const { q, r } = await onRanks(matrix, layout, async (a, collect) => {
      const [q, visit] = collect(Math.min(a.rows, a.cols));
      return { q, ...(await tsqr(a, visit)) };
    });
    expect(orthonormalityError(q.transposed())).toBeLessThan(1e-13);
    expect(maxDifference(q.times(r), matrix)).toBeLessThan(1e-13);
    expect(mapEntries(r, (x, i, j) => Number(j < i ? x !== 0 : j === i && x < 0)).squares()).toBe(0);
  }
});
