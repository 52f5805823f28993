/**
 * Whether two inputs have the same columns, for stacking files, for `--weights` and for `transform`. It goes by names
 * where both have them, then by axes and coordinates, and else by position. It aligns what it can, and reports the rest.
 */

import { isDeepStrictEqual } from 'node:util';
import { type Alignment, Mismatch, type Terms } from './alignment.ts';
import { isLong, isNamed } from './axes.ts';
import { listNames, placesByName } from './columns.ts';
import { GridComparison } from './compare-grids.ts';
import type { Dataset } from './dataset.ts';
import { columnSide, indicesTo, type Side } from './grid.ts';
import { sameUnits } from './units.ts';

/** What an input says of its columns, masked ones included. */
export interface Columns {
  width: number;
  names?: string[];
  side?: Side;
  /** The name of the axis that its rows run along. */
  rowAxis?: string;
  /** Of its values. */
  units?: string;
}

type Described = Pick<Dataset, 'mask' | 'columnNames' | 'positionalNames' | 'grid' | 'variable'>;

export function columnsOf(dataset: Described & { block: { cols: number } }): Columns {
  const { block, mask, columnNames, positionalNames, grid, variable } = dataset;
  return {
    width: mask?.width ?? block.cols,
    names: positionalNames ? undefined : columnNames,
    side: grid && columnSide(grid),
    rowAxis: grid?.rowAxis.name,
    units: variable?.units,
  };
}

function byNames(wanted: string[], given: string[], { surplus }: Terms): number[] {
  if (isDeepStrictEqual(wanted, given)) return indicesTo(wanted.length);
  const places = placesByName(wanted, given);
  const [lacking, used] = [wanted.filter((_, j) => places[j] < 0), new Set(places)];
  const extra = surplus ? [] : given.filter((_, j) => !used.has(j));
  const faults = [lacking.length && `lacks ${listNames(lacking)}`, extra.length && `has ${listNames(extra)} besides`];
  if (faults.some(Boolean)) throw new Mismatch('names', faults.filter(Boolean).join(' and '), lacking);
  if (surplus || new Set(wanted).size === wanted.length) return places;
  throw new Mismatch('names', 'has its columns in another order, and some share a name');
}

function placesAmong(wanted: Columns, given: Columns, terms: Terms): Alignment {
  if (wanted.names && given.names) return { places: byNames(wanted.names, given.names, terms), remarks: [] };
  const turned = wanted.side?.axes.find((axis) => axis.name === given.rowAxis && isNamed(axis) && isLong(axis));
  if (turned) throw new Mismatch('grid', `has its rows along ${turned.name}, which is among ${terms.title}'s columns`);
  if (wanted.side && given.side && !isDeepStrictEqual(wanted.side, given.side)) {
    const grids = new GridComparison(wanted.side, given.side, terms);
    return { places: grids.places(), remarks: grids.remarks };
  }
  if (wanted.width === given.width) return { places: indicesTo(wanted.width), remarks: [] };
  throw new Mismatch('width', `has ${given.width} columns, not ${wanted.width}`);
}

export function compareColumns(wanted: Columns, given: Columns, terms: Terms): Alignment | Mismatch {
  try {
    const { places, remarks } = placesAmong(wanted, given, terms);
    if (!sameUnits(wanted.units, given.units)) {
      remarks.push(`has its values in other units (${given.units}) than ${terms.title} (${wanted.units})`);
    }
    return { places, remarks: [...new Set(remarks)] };
  } catch (error) {
    if (error instanceof Mismatch) return error;
    throw error;
  }
}
