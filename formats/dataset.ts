/** What every reader takes and gives. */

import type { ByteSource } from '../base/storage.ts';
import type { Communicator } from '../comm/communicator.ts';
import type { ColumnMask } from '../matrix/masked.ts';
import type { RowBlock } from '../matrix/panel.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import type { TextOptions } from './text/options.ts';

export interface ReadOptions extends TextOptions {
  format?: string;
  /** The variable, array or column to read, where a file holds several. */
  dataset?: string;
  /** Columns to keep, in this order: names, 0-based positions, or ranges such as `3-7`. */
  columns?: string[];
  exclude?: string[];
  transpose?: boolean;
  /** A table's columns of ids stay in the matrix, as ratings need. */
  idsAreData?: boolean;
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
  /** In place of coordinates, as for the axis along which several variables stand side by side. */
  names?: string[];
}

/** A coordinate that is no axis's own, such as the latitude of each cell of a curved grid. */
export interface AuxiliaryCoordinate {
  name: string;
  units?: string;
  /** The names of the axes that it runs along, over which its values are in C order. */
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
