/** Groups of arrays with attributes, as HDF5 and Zarr both have them, so that a convention is read alike from either. */
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import type { Vector } from '../binary/vector.ts';
import type { Attribute } from '../fields/variable.ts';

export interface TreeGroup {
  attribute(name: string): Attribute | undefined;
  /** An attribute that is a list of texts. */
  list(name: string): string[];
  members(): string[];
}

/** An array of one axis. */
export interface TreeVector {
  length: number;
  /** Its values as text, each time afresh. It works until the input is closed. */
  texts(range: Range): Iterable<string>;
  /** Absent where it holds text. */
  numbers?: { values(): NumericArray; vector(budget: MemoryBudget): Vector };
}

/** Paths have no slash at either end. */
export interface Tree {
  name: string;
  group(path: string): TreeGroup | undefined;
  /** Only one that holds text or real numbers. */
  vector(path: string): TreeVector | undefined;
}
