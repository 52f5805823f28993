import { describe, expect, it } from 'vitest';
import { lanczos } from '../../algorithms/lanczos.ts';
import { expectationMaximization } from '../../algorithms/spca.ts';
import { subspaceIteration } from '../../algorithms/subspace.ts';
import { runInMemory } from '../../comm/memory.ts';
import { nmf, pca } from '../../index.ts';
import { Dense } from '../../matrix/dense.ts';
import { VectorSpace } from '../../matrix/operator.ts';
import { Random } from '../../matrix/random.ts';
import { inRanks, withGaps } from '../support/jobs.ts';
import { gaussian, mapEntries } from '../support/matrices.ts';

const SOLVERS = {
  randomized: subspaceIteration,
  spca: expectationMaximization,
  lanczos: (operator, options) => lanczos(operator, { ...options, width: 8, capacity: 48 }),
};

/** The largest eigenvalue of a diagonal matrix, on two ranks. */
async function largest(method, entry, options) {
  const diagonal = Dense.build(1, 4000, (_, j) => entry(j));
  const trace = diagonal.inner(mapEntries(diagonal, () => 1));
  const [found] = await runInMemory(2, async (comm) => {
    const [space, warnings] = [new VectorSpace(diagonal.cols, comm), []];
    const own = space.slice(diagonal).values.map((value) => value / trace);
    const apply = async (vectors, images) => void images.assign(vectors).scaleColumns(own);
    const settings = { k: 1, random: Random.seeded(0), warn: (text) => warnings.push(text), ...options };
    const { values, converged } = await SOLVERS[method]({ space, apply }, settings);
    return { value: values[0] * trace, converged, warnings };
  });
  return found;
}

describe('a plateau', () => {
  const withPeak = (j) => (j === 17 ? 1.01 : 1);

  it.each(['randomized', 'spca'])('is not taken for the top by %s, which names lanczos', async (method) => {
    const { converged, warnings } = await largest(method, withPeak, { tol: 1e-3, maxIter: 8 });
    expect([converged, warnings]).toEqual([false, [expect.stringMatching(/nearly equal.*--method lanczos/)]]);
  });

  it('is not taken for the top by lanczos', async () => {
    const { value, converged } = await largest('lanczos', withPeak, { tol: 1e-3 });
    expect([value, converged]).toEqual([expect.closeTo(1.01, 10), true]);
  });

  it.each(Object.keys(SOLVERS))('lets %s converge where it is the top', async (method) => {
    for (const entry of [() => 1, (j) => (j < 500 ? 1 : 0.3)]) {
      expect(await largest(method, entry, {})).toEqual({ value: expect.closeTo(1, 6), converged: true, warnings: [] });
    }
  });
});

describe('a column that swamps the others', () => {
  const beside = (size) => mapEntries(gaussian(40, 6), (x, _, j) => Math.abs(x) * (j === 2 ? size : 1)).to2DArray();

  it.each([
    ['hals', nmf, { method: 'hals', maxIter: 5000 }, beside],
    ['tsqr', pca, {}, beside],
    ['ppca', pca, { missing: 'ppca' }, (size) => withGaps(beside(size), 0.05)],
  ])('is named by %s', async (_, job, options, make) => {
    const { warnings } = await inRanks(1, job, make(1e18), { k: 3, ...options });
    expect(warnings).toContainEqual(expect.stringMatching(/^Column 2 .* after number 1 .*--columns/));
    expect((await inRanks(1, job, make(10), { k: 3, ...options })).warnings).toEqual([]);
  });
});
