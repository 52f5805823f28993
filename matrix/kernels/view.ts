/** A float64 matrix whose entry (i, j) is `values[i * stride + j]`. */
export interface View {
  readonly rows: number;
  readonly cols: number;
  readonly stride: number;
  readonly values: Float64Array;
}

export function zeros(rows: number, cols: number): View {
  return { rows, cols, stride: cols, values: new Float64Array(rows * cols) };
}

/** Subtracts `offset` from each row of a packed Y, and adds what is left of the row to `sums`. */
export function offsetRows({ cols, values }: View, offset: Float64Array, sums: Float64Array): void {
  for (let at = 0; at < values.length; at++) {
    values[at] -= offset[at % cols];
    sums[at % cols] += values[at];
  }
}
