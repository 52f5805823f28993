import { Dense } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';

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
