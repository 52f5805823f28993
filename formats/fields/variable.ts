/** A variable with attributes and named axes, as NetCDF and HDF5 both have them. */
import type { NumericArray } from '../../matrix/panel.ts';
import type { StoredArray } from '../binary/array.ts';
import type { Candidate } from '../binary/choose.ts';

export type Attribute = string | { values: number[]; integer: boolean };

export interface Variable extends Candidate, StoredArray {
  /** Such as `>f4`. It means nothing unless the variable is numeric. */
  dtype: string;
  /** Whether NetCDF's default fill value marks what was never written. */
  netcdf: boolean;
  /** Whether its reader has found labels for its axes elsewhere, as in AnnData's tables. */
  labelled?: boolean;
  attribute(name: string): Attribute | undefined;
  /** For each axis, the name of its dimension, which is also that of its coordinates if it has any. */
  dimensions(): (string | undefined)[];
  /** All of a small variable, as stored. */
  values(): NumericArray;
  /** All of a variable that has a text for each index of its first axis, or nothing if it is of another kind. */
  texts?(): string[] | undefined;
}
