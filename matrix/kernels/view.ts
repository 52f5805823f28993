/** A float64 matrix whose entry (i, j) is `values[i * stride + j]`. */
export interface View {
  readonly rows: number;
  readonly cols: number;
  readonly stride: number;
  readonly values: Float64Array;
}
