import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { blockOf } from '../../matrix/panel.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { transposeBlock } from '../../matrix/transpose.ts';

/** Transposes rows dealt out by `counts`, each rank's in its own type, and counts the entries that are wrong. */
async function check(counts, cols, types, memory) {
  const entry = (i, j) => (31 * i + 7 * j) % 251;
  const sumBefore = (list, rank) => list.slice(0, rank).reduce((sum, count) => sum + count, 0);
  const results = await runInMemory(counts.length, async (comm) => {
    const [rows, first] = [counts[comm.rank], sumBefore(counts, comm.rank)];
    const values = new types[comm.rank % types.length](rows * cols);
    for (let n = 0; n < values.length; n++) values[n] = entry(first + Math.floor(n / cols), n % cols);
    const budget = new MemoryBudget(memory);
    const block = await transposeBlock(comm, blockOf({ rows, cols, values }), budget);
    const start = sumBefore(await comm.allgather(block.rows), comm.rank);
    let [row, wrong] = [start, 0];
    for (const panel of block.panels(50)) {
      for (let i = 0; i < panel.rows; i++, row++) {
        for (let j = 0; j < panel.cols; j++) if (panel.values[i * panel.cols + j] !== entry(j, row)) wrong++;
      }
    }
    block.close();
    expect([block.cols, wrong, budget.available]).toEqual([sumBefore(counts), 0, memory]);
    return row - start;
  });
  expect(sumBefore(results)).toBe(cols);
}

test('any split, in any types, in memory or not', async () => {
  const counts = fc.array(fc.nat(20), { minLength: 1, maxLength: 7 }).filter((list) => list.some(Boolean));
  const types = fc.array(fc.constantFrom(Float64Array, Float32Array, Uint8Array), { minLength: 1, maxLength: 2 });
  const property = fc.asyncProperty(counts, fc.integer({ min: 1, max: 40 }), types, fc.constantFrom(0, 1e9), check);
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test.each([
  ['wide', [19, 0, 8], 70_001],
  ['tall', [300_001, 90_000], 5],
])('a %s matrix over several rounds, partly spilled', (_, counts, cols) => check(counts, cols, [Float64Array], 5e6));
