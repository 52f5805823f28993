/** Kernels on compressed sparse rows. A dense operand has one row for each row or column of A. */
import type { SparsePanel } from '../view.ts';
import { offsetRows, type View, zeros } from '../view.ts';

/** Y = A·X. */
export function sparseMultiply(y: View, { rows, offsets, indices, values }: SparsePanel, x: View): void {
  for (let i = 0; i < rows; i++) {
    y.values.fill(0, i * y.stride, i * y.stride + y.cols);
    for (let e = offsets[i]; e < offsets[i + 1]; e++) {
      for (let j = 0; j < y.cols; j++) y.values[i * y.stride + j] += values[e] * x.values[indices[e] * x.stride + j];
    }
  }
}

/** Z += Aᵀ·Y. */
export function sparseAccumulate(z: View, { rows, offsets, indices, values }: SparsePanel, y: View): void {
  for (let i = 0; i < rows; i++) {
    for (let e = offsets[i]; e < offsets[i + 1]; e++) {
      for (let j = 0; j < y.cols; j++) z.values[indices[e] * z.stride + j] += values[e] * y.values[i * y.stride + j];
    }
  }
}

/** Both in one walk: Z += Aᵀ·Y for Y = A·X − offset, of which only the sum of the rows is kept, added to `sums`. */
export function sparseGramian(z: View, a: SparsePanel, x: View, offset: Float64Array, sums: Float64Array): void {
  const y = zeros(a.rows, x.cols);
  sparseMultiply(y, a, x);
  offsetRows(y, offset, sums);
  sparseAccumulate(z, a, y);
}

/** C += Aᵀ·A on and above the diagonal. What is below it becomes arbitrary. */
export function sparseGram(c: View, { rows, offsets, indices, values }: SparsePanel): void {
  for (let i = 0; i < rows; i++) {
    for (let e = offsets[i]; e < offsets[i + 1]; e++) {
      for (let f = e; f < offsets[i + 1]; f++) c.values[indices[e] * c.stride + indices[f]] += values[e] * values[f];
    }
  }
}

/** Updates row j of `totals` with the sum, sum of squares, minimum, maximum and count of column j's entries. */
export function sparseSurvey(totals: View, { rows, offsets, indices, values }: SparsePanel): void {
  for (let e = offsets[0]; e < offsets[rows]; e++) {
    const at = indices[e] * totals.stride;
    const x = values[e];
    totals.values[at] += x;
    totals.values[at + 1] += x * x;
    if (x < totals.values[at + 2]) totals.values[at + 2] = x;
    if (x > totals.values[at + 3]) totals.values[at + 3] = x;
    totals.values[at + 4] += 1;
  }
}

/** 1 if each row's indices rise strictly and lie below `cols`, and else 0. The offsets run from 0 to the last index. */
export function rowsInOrder(offsets: Int32Array, indices: Int32Array, cols: number): number {
  for (let i = 0; i + 1 < offsets.length; i++) {
    for (let e = offsets[i]; e < offsets[i + 1]; e++) {
      if (indices[e] <= (e > offsets[i] ? indices[e - 1] : -1) || indices[e] >= cols) return 0;
    }
  }
  return 1;
}

/** out = A. */
export function densify(out: View, { rows, offsets, indices, values }: SparsePanel): void {
  for (let i = 0; i < rows; i++) {
    out.values.fill(0, i * out.stride, i * out.stride + out.cols);
    for (let e = offsets[i]; e < offsets[i + 1]; e++) out.values[i * out.stride + indices[e]] = values[e];
  }
}
