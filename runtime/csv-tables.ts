/** `--csv`: each array of a result again, as a table with a name for every row and column. */
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { localFiles } from '../base/storage.ts';
import { type Cell, csvChunks } from '../formats/csv-writer.ts';
import { allDeclared } from '../jobs/arrays.ts';
import type { Job, SavedResult } from '../jobs/job.ts';
import { componentName } from '../jobs/names.ts';
import type { Presentation } from '../jobs/presentation.ts';

import { type Names, sidesOf } from './result-sides.ts';

const BLOCK_VALUES = 1 << 15;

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
