import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { bytesOf, localFiles } from '../../base/storage.ts';
import { runInMemory } from '../../comm/memory.ts';
import { resolveInputs } from '../../formats/inputs.ts';
import { npyHeader } from '../../formats/npy-header.ts';
import { openDataset } from '../../formats/open.ts';
import { isSparse } from '../../matrix/panel.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { temporaryFolder } from './command.ts';
import { refusal } from './refusal.ts';

export const fixture = (name) => join(import.meta.dirname, '../fixtures', name);

export const folder = temporaryFolder()();

export function write(name, ...parts) {
  const path = join(folder, name);
  writeFileSync(path, Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part) : part))));
  return path;
}

export function writeNpy(name, values, shape = [values.length, values[0].length]) {
  return write(name, npyHeader('<f8', shape), bytesOf(Float64Array.from(values.flat())));
}

export function table(rows, cols, entry) {
  return Array.from({ length: rows }, (_, i) => Array.from({ length: cols }, (_, j) => entry(i, j)));
}

export const transpose = (rows) => table(rows[0].length, rows.length, (i, j) => rows[j][i]);

/** A block's rows as plain arrays. It throws where a panel breaks its contract. */
export function rowsOf(block, maxRows = 3) {
  const rows = [];
  for (const panel of block.panels(maxRows)) {
    if (panel.rows > maxRows || panel.cols !== block.cols || isSparse(panel) !== block.sparse) {
      throw new Error('Odd panel');
    }
    for (let i = 0; i < panel.rows; i++) {
      rows.push(block.sparse ? sparseRow(panel, i) : [...panel.values.subarray(i * panel.cols, (i + 1) * panel.cols)]);
    }
  }
  if (rows.length !== block.rows) throw new Error(`${rows.length} rows in a block of ${block.rows}`);
  return rows;
}

function sparseRow({ cols, offsets, indices, values }, i) {
  const row = new Array(cols).fill(0);
  for (let entry = offsets[i], last = -1; entry < offsets[i + 1]; last = indices[entry++]) {
    if (indices[entry] <= last || indices[entry] >= cols) throw new Error('Indices must rise within the width');
    row[indices[entry]] = values[entry];
  }
  return row;
}

/** Opens files on several ranks, and gives what `look` sees of each rank's dataset. */
export async function onRanks(paths, { ranks = 1, memory = 2 ** 30, storage = localFiles, ...options }, look) {
  const inputs = await resolveInputs([paths].flat(), () => mkdtempSync(join(folder, 'scratch-')));
  return runInMemory(ranks, async (comm) => {
    const dataset = await openDataset(inputs, storage, { comm, budget: new MemoryBudget(memory), options });
    try {
      return look(dataset, comm);
    } finally {
      dataset.block.close();
    }
  });
}

/** The first rank's dataset, with the `rows` and `labels` of all ranks. */
export async function read(paths, options = {}) {
  const parts = await onRanks(paths, options, (dataset) => ({
    ...dataset,
    rows: rowsOf(dataset.block),
    labels: dataset.rowLabels && [...dataset.rowLabels.values()],
  }));
  const labels = parts[0].labels && parts.flatMap((part) => part.labels);
  return { ...parts[0], rows: parts.flatMap((part) => part.rows), labels };
}

/** The matrices that test/fixtures/make.py writes. */
export const pattern = (rows, cols) => table(rows, cols, (i, j) => (7 * i + 3 * j * j + i * j) % 101);
export const A = pattern(23, 6);
export const S = A.map((row) => row.map((value) => (value % 3 === 1 ? value : 0)));

/** Expects the same rows however they are split, and whether they stay in memory or not. */
export async function expectRows(paths, expected, options = {}) {
  for (const ranks of [1, 2, 3, 7]) {
    const { rows } = await read(paths, { ranks, memory: ranks % 2 ? 2 ** 30 : 0, ...options });
    expect(rows, `on ${ranks} ranks`).toEqual(expected);
  }
}

export async function expectRefusal(paths, message, options = {}) {
  await refusal(read(paths, { ranks: 2, ...options }), message);
}
