import { Matrix, QrDecomposition } from 'ml-matrix';
import { runInMemory } from '../../comm/memory.ts';
import { Dense } from '../../matrix/dense.ts';
import { DistributedMatrix } from '../../matrix/distributed.ts';
import { Meter } from '../../matrix/meter.ts';
import { blockOf } from '../../matrix/panel.ts';
import { evenShare } from '../../matrix/partition.ts';
import { Random } from '../../matrix/random.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';

export function gaussian(rows, cols, seed = 1) {
  const random = Random.seeded(seed);
  return Dense.build(rows, cols, (i, j) => random.normal(i * cols + j));
}

export function sparsePanel(a) {
  const [offsets, indices, values] = [[0], [], []];
  for (let i = 0; i < a.rows; i++) {
    for (const [j, value] of a.row(i).entries()) {
      if (value === 0) continue;
      indices.push(j);
      values.push(value);
    }
    offsets.push(indices.length);
  }
  const { rows, cols } = a;
  return {
    rows,
    cols,
    offsets: Int32Array.from(offsets),
    indices: Int32Array.from(indices),
    values: Float64Array.from(values),
  };
}

/** Orthonormal rows from ml-matrix, which shares no code with ours. With `centered`, each also sums to zero. */
export function orthonormalRows(count, length, seed, centered = false) {
  const columns = new Matrix(gaussian(length, count, seed).to2DArray());
  if (centered) columns.subRowVector(columns.mean('column'));
  return Dense.from(new QrDecomposition(columns).orthogonalMatrix.transpose().to2DArray());
}

/** A matrix with these singular values, both as it is and when centred, and its right singular vectors. */
export function planted(rows, cols, values, seed = 1) {
  const u = orthonormalRows(values.length, rows, seed, true).scaleRows((i) => values[i]);
  const v = orthonormalRows(values.length, cols, seed + 1);
  return { a: u.transposed().times(v), v };
}

export function mapEntries(a, change) {
  return Dense.build(a.rows, a.cols, (i, j) => change(a.get(i, j), i, j));
}

export function maxDifference(a, b) {
  const [x, y] = [a, b].map((side) => (side instanceof Dense ? side.copy().values : side));
  if (x.length !== y.length) throw new Error(`Lengths differ: ${x.length} and ${y.length}.`);
  return Array.from(x).reduce((most, value, i) => Math.max(most, Math.abs(value - y[i])), 0);
}

export function orthonormalityError(rows) {
  return maxDifference(rows.dots(rows), Dense.identity(rows.rows));
}

/** Runs `program(a, collect)` on each rank's share. `collect(cols)` gives a matrix and the visitor that fills it. */
export async function onRanks(matrix, { ranks = 1, sparse = false, memory = 2 ** 30, type = Float64Array }, program) {
  const collected = [];
  const results = await runInMemory(ranks, async (comm) => {
    const { start, end } = evenShare(matrix.rows, ranks, comm.rank);
    const own = matrix.slice(start, end).copy();
    const context = { comm, budget: new MemoryBudget(memory, 2 ** 30), meter: new Meter(comm) };
    const a = await DistributedMatrix.of(
      context,
      blockOf(sparse ? sparsePanel(own) : { ...own, values: new type(own.values) }),
    );
    let calls = 0;
    return program(a, (cols) => {
      const index = calls++;
      collected[index] ??= new Dense(matrix.rows, cols).fill(Number.NaN);
      const whole = collected[index];
      return [whole, (rows, at) => whole.slice(start + at, start + at + rows.rows).assign(rows)];
    });
  });
  return results[0];
}
