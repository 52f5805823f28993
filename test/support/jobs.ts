import { Matrix } from 'ml-matrix';
import { expect } from 'vitest';
import { runInMemory, soloWorld } from '../../comm/memory.ts';
import { Random } from '../../matrix/random.ts';
import { maxDifference } from './matrices.ts';

/** Options for a call that launches nothing and prints nothing. */
export const HERE = { comm: soloWorld(), report: false, onWarning() {} };

/** A library call on ranks in this process, as the root sees it. With `out`, its arrays are whole. */
export async function inRanks(ranks, job, input, options) {
  return (await runInMemory(ranks, (comm) => job(input, { ...HERE, ...options, comm })))[0];
}

/** The largest difference between two matrices, or arrays of rows, of the same shape. */
export function distance(a, b) {
  const [x, y] = [a, b].map((side) => new Matrix(side));
  expect([x.rows, x.columns]).toEqual([y.rows, y.columns]);
  return maxDifference(x.to1DArray(), y.to1DArray());
}

export function withGaps(rows, share) {
  const random = Random.seeded(7);
  return rows.map((row, i) => row.map((value, j) => (random.stream(i).uniform(j) < share ? Number.NaN : value)));
}

export function libsvmText(rows, first = 1) {
  return rows
    .map((row) => `0${row.map((value, j) => (value === 0 ? '' : ` ${j + first}:${value}`)).join('')}\n`)
    .join('');
}

/** As SciPy's csr_matrix would hold these rows. */
export function csrOf(rows) {
  const [data, indices, indptr] = [[], [], [0]];
  for (const row of rows) {
    for (const [j, value] of row.entries()) if (value !== 0) indices[data.push(value) - 1] = j;
    indptr.push(data.length);
  }
  return { data, indices, indptr, shape: [rows.length, rows[0].length] };
}
