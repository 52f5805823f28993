/** What every reader takes and gives. */

import type { ByteSource } from '../base/storage.ts';
import type { Communicator } from '../comm/communicator.ts';
import type { ColumnMask } from '../matrix/masked.ts';
import type { RowBlock } from '../matrix/panel.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import type { TextOptions } from './text/options.ts';

export interface ReadOptions extends TextOptions {
  format?: string;
  /** The variable, array or column to read, where a file holds several. A reader is given one at a time. */
  dataset?: string;
  /** Conditions such as `lat=20:80`, all of which must hold. */
  where?: string[];
  /** The axes whose product is the rows, by name or position. */
  samples?: string[];
  /** Columns to keep, in this order: names, 0-based positions, or ranges such as `3-7`. */
  columns?: string[];
  exclude?: string[];
  transpose?: boolean;
  /** A table's columns of ids stay in the matrix, as ratings need. */
  idsAreData?: boolean;
  layout?: Layout;
}

/** What decides an array's rows, besides the array itself, where `samples` does not. */
export interface Layout {
  /** The file is one of several. */
  stacked?: boolean;
  /** The axes of a model's columns, which the rows are not to run along. */
  columnAxes?: Axis[];
  /** Failing those, the rows run along the first axis. */
  firstAxis?: boolean;
}

export interface ReadContext {
  comm: Communicator;
  budget: MemoryBudget;
  options: ReadOptions;
}

/** The labels of this rank's rows, in order. They can be many, so they are not held as an array. */
export interface RowLabels {
  name: string;
  values(): Iterable<string>;
}

/**
 * What the input says of its rows and columns besides their names, as text: a table's other text columns, or AnnData's
 * `obs` and `var`. Each is read when it is asked for, with no collective. A missing value is empty.
 */
export interface Annotations {
  /** Of this rank's rows. */
  rows?: RowLabels[];
  /** Of all columns, masked ones included. */
  columns?: RowLabels[];
}

export interface Axis {
  name: string;
  length: number;
  coordinates?: number[];
  units?: string;
  /** Of a time axis, such as `noleap`. */
  calendar?: string;
  /** CF's, such as `latitude`, where the name and the units do not tell as much. */
  standardName?: string;
  /** In place of coordinates, as for the axis along which several variables stand side by side. */
  names?: string[];
}

/** A coordinate that is no axis's own, such as the latitude of each cell of a curved grid. */
export interface AuxiliaryCoordinate extends Pick<Axis, 'name' | 'units' | 'calendar' | 'standardName'> {
  /** The names of the axes that it runs along, over which its values are in C order. A scalar has none. */
  axes: string[];
  values: number[];
}

/** The axes of an N-dimensional variable: one for the rows, and the rest flattened into columns in C order. */
export interface Grid {
  rowAxis: Axis;
  columnAxes: Axis[];
  /** Where the rows are the product of several axes, in C order. `rowAxis` then only counts them. */
  sampleAxes?: Axis[];
  auxiliary?: AuxiliaryCoordinate[];
}

/** How a condition of `--where` fared in one file, or in a rank's part of it. */
export interface Match {
  condition: string;
  /** Whether it chose columns, rather than rows. */
  ofColumns?: boolean;
  /** Whether anything met each of its values and ranges. */
  hits: boolean[];
  /** For a message: the first values that it was tried on, and the least and the greatest. */
  seen: string[];
  extremes: { at: number; text: string }[];
}

/** What has been done of `--where` and `--samples`. */
export interface Selection {
  matches: Match[];
  /** The reader has settled which axes give the rows. */
  arranged?: boolean;
  /** The matrix is not the array's first axis × the rest. */
  reshaped?: boolean;
  /** Several datasets stand side by side, and no reader has chosen among their columns. */
  joined?: boolean;
  /** These replace the names that a reader finds along the axes as they are stored. */
  names?: Pick<Dataset, 'rowLabels' | 'columnNames' | 'annotations'>;
}

/** This rank's rows of an input. Apart from `block` and `rowLabels`, it is the same on all ranks. */
export interface Dataset {
  block: RowBlock;
  format: string;
  /** One for each column, masked ones included. */
  columnNames?: string[];
  rowLabels?: RowLabels;
  annotations?: Annotations;
  /** Of a table, whose reader has applied `--columns` and `--exclude`. The names are for `alignTables`. */
  table?: { namesWithEmpty: string[] };
  grid?: Grid;
  mask?: ColumnMask;
  selection?: Selection;
  /** Of a LIBSVM file: the index that its first column has there. */
  firstIndex?: number;
  /** The file names no columns, and those that were chosen are called by their positions in it. */
  positionalNames?: boolean;
  /** The variable or array that was read from a file of several, and the units of its values. */
  variable?: { name: string; units?: string };
  /** What the user must be told, such as the columns that were left out. */
  notices: string[];
  /** How the file was understood, for `rankwise info` to print: `{ separator: 'semicolon' }`. No code reads it. */
  details: Record<string, string>;
}

/** Every rank calls a reader together. The source stays open until the block is closed, and is the caller's to close. */
export type Reader = (source: ByteSource, context: ReadContext) => Promise<Dataset>;
