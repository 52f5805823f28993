/** What a figure calls the vectors that it draws. */
export interface Naming {
  title: string;
  /** What an entry is, such as a loading. */
  quantity: string;
  titleOf(index: number): string;
}

/** What a figure of loadings is given to draw. */
export interface Vectors extends Naming {
  vectors: Float64Array[];
  /** Columns to point out. */
  marked?: number[];
}
