/** What a figure of loadings is given to draw. */
export interface Vectors {
  title: string;
  /** What an entry is, such as a loading. */
  quantity: string;
  vectors: Float64Array[];
  titleOf(index: number): string;
  /** Columns to point out. */
  marked?: number[];
}
