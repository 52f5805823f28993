import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assignRanks } from '../../formats/stack.ts';
import { read, table, transpose, writeNpy } from '../support/datasets.ts';

test('files fall to runs of ranks that never go back', () => {
  const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 2 ** 30 })), {
    minLength: 1,
  });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 64 }), (sizes, ranks) => {
    let last = 0;
    for (const { start, end } of assignRanks(sizes, ranks)) {
      expect(last <= start && start < end && end <= ranks).toBe(true);
      last = end - 1;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect(assignRanks([300, 100], 4)).toEqual([
    { start: 0, end: 3 },
    { start: 3, end: 4 },
  ]);
});

test('any files on any ranks give their rows in order, transposed or not', async () => {
  const heights = fc.array(fc.integer({ min: 1, max: 60 }), { minLength: 1, maxLength: 6 });
  const options = fc.record({
    ranks: fc.integer({ min: 1, max: 7 }),
    transpose: fc.boolean(),
    memory: fc.constantFrom(0, 1e9),
  });
  const property = fc.asyncProperty(heights, options, async (heights, options) => {
    const parts = heights.map((rows, part) => table(rows, 5, (i, j) => 1000 * part + 10 * i + j));
    const { rows } = await read(
      parts.map((part, index) => writeNpy(`any-${index}.npy`, part)),
      options,
    );
    expect(rows).toEqual(options.transpose ? transpose(parts.flat()) : parts.flat());
  });
  await fc.assert(property, { seed: 2, numRuns: 40 });
});
