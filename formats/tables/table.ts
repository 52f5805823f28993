/** A table whose file states the type of each column, and from which any range of a column can be read. */
import type { NumericArray, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { Kind } from './roles.ts';

/** The methods give a range of rows in runs. What they yield is valid until the next is asked for. */
export interface TableColumn {
  name: string;
  kind: Kind;
  /** The file declares it to be the index, or a level of it. */
  index?: boolean;
  /** Its numbers are float32. */
  single?: boolean;
  /** Of numbers, flags, categories and empty columns. A null is NaN. */
  numbers(rows: Range): Iterable<NumericArray>;
  /** Of any column with one value in a row: strings as they are, integers to the last digit, times in ISO 8601. */
  texts(rows: Range): Iterable<(string | null)[]>;
  /** Of lists and features: each row's items. A null list has none, and a null item is NaN. */
  lists?(rows: Range): Iterable<NumericArray>;
  /** Of Spark ML's vectors. A type of 0 is sparse, with a size and the indices of its items, and 1 is dense. */
  vectors?: Record<'types' | 'sizes' | 'indices', (rows: Range) => Iterable<NumericArray>>;
}

export interface Table {
  file: string;
  rows: number;
  columns: TableColumn[];
  /** Reads columns of numbers together, where the file stores them so. */
  block?(positions: number[], rows: Range): RowBlock | undefined;
}

/** Where a cell is, for a message. */
export function placeOf(file: string, { name }: TableColumn, row: number): string {
  return `row ${row} (counting from 0) of ${JSON.stringify(name)} in ${file}`;
}

/** The items of some runs, one by one. */
export function* itemsOf<T>(runs: Iterable<Iterable<T>>): Generator<T> {
  for (const run of runs) yield* run;
}
