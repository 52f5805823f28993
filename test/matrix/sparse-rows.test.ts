import fc from 'fast-check';
import { expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { SparseRows } from '../../matrix/sparse/sparse-rows.ts';
import { Triplets } from '../../matrix/sparse/triplets.ts';
import { rowsOf, table } from '../support/datasets.ts';

const [ROWS, COLS] = [12, 70];
/** Row 0 is drawn most often, so that it is too long to be sorted by insertion. */
const entry = fc.tuple(fc.oneof(fc.constant(0), fc.nat(ROWS - 1)), fc.nat(COLS - 1), fc.integer({ min: 1, max: 9 }));
const entries = fc.array(entry, { maxLength: 250, size: 'max' });
const budgets = fc.constantFrom(0, 600, 2 ** 30);

function summed(all) {
  const rows = table(ROWS, COLS, () => 0);
  for (const [i, j, value] of all) rows[i][j] += value;
  return rows;
}

it('Triplets sums scattered entries into ordered rows, and gives its memory back', () => {
  const property = fc.asyncProperty(entries, fc.integer({ min: 1, max: 5 }), budgets, async (all, ranks, memory) => {
    const parts = await runInMemory(ranks, async (comm) => {
      const budget = new MemoryBudget(memory);
      const triplets = new Triplets(budget, 16);
      for (let e = comm.rank; e < all.length; e += ranks) triplets.add(...all[e]);
      const block = await triplets.finish(comm, ROWS, COLS);
      const rows = rowsOf(block);
      block.close();
      expect(budget.available).toBe(memory);
      return rows;
    });
    expect(parts.flat()).toEqual(summed(all));
  });
  return fc.assert(property, { seed: 3, numRuns: 40 });
});

it('SparseRows orders each row and sums its repeats', () => {
  const property = fc.property(entries, budgets, (all, memory) => {
    const rows = new SparseRows(new MemoryBudget(memory), COLS);
    for (let row = 0; row < ROWS; row++) {
      for (const [i, j, value] of all) if (i === row) rows.add(j, value);
      rows.endRow();
    }
    const block = rows.finish();
    expect(rowsOf(block)).toEqual(summed(all));
    block.close();
  });
  fc.assert(property, { seed: 3, numRuns: 30 });
});
