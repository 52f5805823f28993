/** Each of these is detected when it is not given. They settle what a file leaves ambiguous. */
export interface TextOptions {
  /** What stands between cells: a character, `::`, or `comma`, `semicolon`, `tab`, `pipe` or `space`. */
  separator?: string;
  /** The decimal mark: `.` or `,`, also written `point` and `comma`. */
  decimal?: string;
  /** Whether the first row names the columns. */
  header?: boolean;
  /** A label of the WHATWG Encoding Standard, such as `utf-16le`, `windows-1251` or `shift_jis`. */
  encoding?: string;
  /** The number of lines to pass over at the top. */
  skip?: number;
}
