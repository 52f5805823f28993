import { expect, it } from 'vitest';
import { codedBlock } from '../../matrix/coded.ts';
import { blockOf } from '../../matrix/panel.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { flaggedBlock, pickDense } from '../../matrix/views.ts';

const [rows, cols] = [23, 7];
const bytes = blockOf({ rows: 6, cols, values: Uint8Array.from({ length: 6 * cols }, (_, at) => 91 * at * at + at) });
const levels = Float64Array.from({ length: 4 * cols }, (_, at) => at + 0.5);
const block = codedBlock({ bytes, levels }, rows, () => {});

function rowsOf(source, maxRows) {
  const found = [];
  for (const { rows: count, cols: width, values } of source.panels(maxRows)) {
    expect(count).toBeLessThanOrEqual(maxRows);
    for (let i = 0; i < count; i++) found.push([...values.subarray(i * width, (i + 1) * width)]);
  }
  return found;
}

const all = rowsOf(block, 100);

it.each([1, 3, 4, 9])('gives the same rows %i at a time', (maxRows) => {
  expect(all).toHaveLength(rows);
  expect(rowsOf(block, maxRows)).toEqual(all);
});

it.each([0, 1e6])('stays coded when rows and columns are chosen, in %i bytes of memory', (limit) => {
  const flags = Uint8Array.from(all, (_, i) => i % 3 !== 1);
  const chosen = pickDense(flaggedBlock(block, flags, new MemoryBudget(limit)), Int32Array.of(5, 0, 2));
  expect(chosen.coding).toBeDefined();
  expect(rowsOf(chosen, 5)).toEqual(all.filter((_, i) => flags[i]).map((row) => [row[5], row[0], row[2]]));
  chosen.close();
});
