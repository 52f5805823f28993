/** A variable with attributes and named axes, as NetCDF and HDF5 both have them. */
import type { NumericArray, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import type { Candidate } from '../binary/choose.ts';

export type Attribute = string | { values: number[]; integer: boolean };

export interface Variable extends Candidate {
  /** Such as `>f4`. It means nothing unless the variable is numeric. */
  dtype: string;
  /** Whether NetCDF's default fill value marks what was never written. */
  netcdf: boolean;
  attribute(name: string): Attribute | undefined;
  /** For each axis, the name of its dimension, which is also that of its coordinates if it has any. */
  dimensions(): (string | undefined)[];
  /** All of a small variable, as stored. */
  values(): NumericArray;
  /** A run of the first axis, as stored. */
  rows(range: Range, budget: MemoryBudget): RowBlock;
  /** A run of every axis, as the first × the rest, where that can be read without the remainder of those rows. */
  box?(ranges: Range[], budget: MemoryBudget): RowBlock;
}
