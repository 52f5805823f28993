import { join } from 'node:path';
import { Matrix, solve } from 'ml-matrix';
import { expect, it } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { rankwise, saveNpy, temporaryFolder } from '../support/command.ts';
import { distance } from '../support/jobs.ts';
import { gaussian, mapEntries, maxDifference } from '../support/matrices.ts';

const path = temporaryFolder();

async function onThreeRanks(name, ...args) {
  const { status, stdout, stderr } = await rankwise(['run', '-n', 3, join(installRoot, 'examples', name), ...args]);
  expect([status, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

it.concurrent('least squares agrees with a solution in one piece', async () => {
  const noise = gaussian(500, 4);
  const table = mapEntries(noise, (x, i, j) =>
    j < 3 ? x + 10 * j : 7 + 2 * noise.get(i, 0) - noise.get(i, 2) + x / 10,
  );
  const rows = table.to2DArray();
  const [x, y] = [new Matrix(rows.map((row) => row.with(3, 1))), Matrix.columnVector(rows.map((row) => row[3]))];
  const best = solve(x, y);

  const { coefficients, intercept, rmse } = await onThreeRanks('least-squares.mjs', saveNpy(path('table.npy'), table));
  expect(maxDifference([...coefficients, intercept], best.to1DArray())).toBeLessThan(1e-10);
  expect(rmse).toBeCloseTo(x.mmul(best).sub(y).norm() / Math.sqrt(500), 12);
});

it.concurrent('k-means finds the means of planted clusters', async () => {
  const points = mapEntries(gaussian(900, 3), (x, i, j) => x + (j === Math.floor(i / 300) ? 30 : 0));
  const means = [0, 300, 600].map((top) => new Matrix(points.slice(top, top + 300).to2DArray()).mean('column'));

  const { centres } = await onThreeRanks('k-means.mjs', saveNpy(path('points.npy'), points), 3);
  const ordered = [0, 1, 2].map((j) => centres.find((centre) => centre[j] > 15));
  expect(distance(ordered, means)).toBeLessThan(1e-12);
});
