import { titleOf } from '../algorithms/preparation/steps.ts';
import type { Cell } from '../formats/csv-writer.ts';
import { datesOf } from '../formats/fields/calendar.ts';
import type { Labels } from '../formats/result-reader.ts';
import { declared, type Side } from '../jobs/arrays.ts';
import { keptRowsOf } from '../jobs/input/input-arrays.ts';
import type { MatrixOutcome } from '../jobs/input/with-dataset.ts';
import type { SavedResult } from '../jobs/job.ts';
import { columnNamer, componentName, pointNamer } from '../jobs/names.ts';
import type { Presentation } from '../jobs/presentation.ts';
import { MODEL_ARRAYS } from '../jobs/ratings/declaration.ts';

/** What one side of an array is called. The names may go on past the array's end. */
export interface Names {
  heading: string;
  names(): Iterable<Cell>;
}

function* counting(name: (index: number) => Cell): Iterable<Cell> {
  for (let index = 0; ; index++) yield name(index);
}

function rowSide(result: SavedResult, { rowHeading, grid }: Labels, kept?: Float64Array): Names {
  if (result.rowLabels) return { heading: rowHeading || 'row', names: () => result.rowLabels ?? [] };
  const points = grid?.sampleAxes && pointNamer(grid.sampleAxes);
  if (points) return { heading: 'row', names: () => counting((i) => points(kept?.[i] ?? i)) };
  const { name, units, coordinates, names } = grid?.rowAxis ?? {};
  if (names) return { heading: `${name}`, names: () => names };
  if (!coordinates) return { heading: 'row', names: () => kept ?? counting((i) => i) };
  const dates = grid && datesOf(grid.rowAxis);
  if (dates) return { heading: `${name}`, names: () => dates };
  return { heading: units ? `${name} (${units})` : `${name}`, names: () => coordinates };
}

function chosen({ heading, names }: Names, indices: number[]): Names {
  const pick = (): Cell[] => {
    const [wanted, found] = [new Set(indices), new Map<number, Cell>()];
    let index = 0;
    for (const name of names()) {
      if (found.size === wanted.size) break;
      if (wanted.has(index)) found.set(index, name);
      index++;
    }
    return indices.map((at) => found.get(at) ?? at);
  };
  return { heading, names: pick };
}

export function sidesOf(result: SavedResult, naming: Presentation): Record<Side, Names> {
  const { labels, summary } = result;
  const { selectedColumns = [], selectedRows = [] } = summary as {
    selectedColumns?: number[];
    selectedRows?: number[];
  };
  const { steps = [] } = summary as Partial<MatrixOutcome>;
  const kept = keptRowsOf(result);
  const row = rowSide(result, labels, kept);
  const columnName = columnNamer(labels);
  const column = { heading: 'column', names: () => counting((j) => columnName(j) ?? j) };
  const component = { heading: 'component', names: () => counting((i) => componentName(naming, i)) };
  return {
    row,
    column,
    component,
    chosenRow: chosen(row, kept ? selectedRows.map((position) => kept.indexOf(position)) : selectedRows),
    chosenColumn: chosen(column, selectedColumns),
    user: { heading: 'user', names: () => result.json(declared(MODEL_ARRAYS, 'userIds').file) },
    item: { heading: 'item', names: () => result.json(declared(MODEL_ARRAYS, 'itemIds').file) },
    pair: row,
    step: { heading: 'step', names: () => steps.flatMap((step) => Array(step.rows).fill(titleOf(step))) },
  };
}
