/** `--csv`: each array of a result again, as a table with a name for every row and column. */
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { titleOf } from '../algorithms/preparation/steps.ts';
import { localFiles } from '../base/storage.ts';
import { type Cell, csvChunks } from '../formats/csv-writer.ts';
import { datesOf } from '../formats/fields/calendar.ts';
import type { Labels } from '../formats/result-reader.ts';
import { allDeclared, declared, type Side } from '../jobs/arrays.ts';
import { INPUT_ARRAYS, type MatrixOutcome } from '../jobs/input/with-dataset.ts';
import type { Job, SavedResult } from '../jobs/job.ts';
import { columnName, componentName } from '../jobs/names.ts';
import type { Presentation } from '../jobs/presentation.ts';
import { MODEL_ARRAYS } from '../jobs/ratings/declaration.ts';

/** What one side of an array is called. The names may go on past the array's end. */
interface Names {
  heading: string;
  names(): Iterable<Cell>;
}

const BLOCK_VALUES = 1 << 15;

function* counting(name: (index: number) => Cell): Iterable<Cell> {
  for (let index = 0; ; index++) yield name(index);
}

function rowSide(result: SavedResult, { rowHeading, grid }: Labels, kept?: Float64Array): Names {
  if (result.rowLabels) return { heading: rowHeading || 'row', names: () => result.rowLabels ?? [] };
  const { name, units, coordinates } = grid?.rowAxis ?? {};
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

function sidesOf(result: SavedResult, naming: Presentation): Record<Side, Names> {
  const { labels, summary } = result;
  const { selectedColumns = [], selectedRows = [] } = summary as {
    selectedColumns?: number[];
    selectedRows?: number[];
  };
  const { steps = [] } = summary as Partial<MatrixOutcome>;
  const keptRows = declared(INPUT_ARRAYS, 'keptRows');
  const kept = result.has(keptRows.file) ? result.array(keptRows.stem).values : undefined;
  const row = rowSide(result, labels, kept);
  const column = { heading: 'column', names: () => counting((j) => columnName(labels, j) ?? j) };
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

function* arrayRecords(result: SavedResult, array: string, down: Names, across?: Names): Iterable<Cell[]> {
  const [rows, cols = 1] = result.shape(array);
  const headings = [down.heading] as Cell[];
  for (const name of across?.names() ?? [array]) if (headings.push(name) > cols) break;
  yield headings;

  const blockRows = Math.ceil(BLOCK_VALUES / cols);
  let block: Float64Array = new Float64Array();
  let row = 0;
  for (const name of down.names()) {
    if (row === rows) break;
    const first = (row % blockRows) * cols;
    if (first === 0) [block] = result.runs(array, [row * cols], Math.min(blockRows, rows - row) * cols);
    const record = [name];
    for (let j = 0; j < cols; j++) record.push(block[first + j]);
    yield record;
    row++;
  }
}

function spectrumRecords({ summary }: SavedResult, fields: string[], naming: Presentation): Cell[][] {
  const columns = fields.map((field): number[] => Reflect.get(summary, field));
  const record = (_: number, i: number): Cell[] => [componentName(naming, i), ...columns.map((column) => column[i])];
  return [['component', ...fields], ...columns[0].map(record)];
}

async function writeTable(path: string, records: Iterable<Cell[]>, signal?: AbortSignal): Promise<void> {
  const file = localFiles.create(path);
  try {
    let position = 0;
    for (const chunk of csvChunks(records)) {
      // Without a byte order mark, Excel takes UTF-8 for the system's code page.
      const bytes = Buffer.from(position === 0 && /\P{ASCII}/u.test(chunk) ? `\uFEFF${chunk}` : chunk);
      file.write(bytes, position);
      position += bytes.length;
      await setImmediate();
      signal?.throwIfAborted();
    }
  } finally {
    file.close();
  }
}

export async function writeCsvTables(
  result: SavedResult,
  job: Job,
  naming: Presentation,
  signal?: AbortSignal,
): Promise<void> {
  const names = sidesOf(result, naming);
  const write = (name: string, records: Iterable<Cell[]>): Promise<void> =>
    writeTable(join(result.folder, `${name}.csv`), records, signal);
  for (const { kind, stem, file, sides } of allDeclared(job.arrays)) {
    if ((kind !== 'matrix' && kind !== 'vector') || !result.has(file) || result.has(`${stem}.csv`)) continue;
    const [down, across] = sides;
    await write(stem, arrayRecords(result, stem, names[down], across && names[across]));
  }
  if (job.spectrum) await write('spectrum', spectrumRecords(result, job.spectrum, naming));
}
