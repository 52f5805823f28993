/** `--csv`: each array of a result again, as a table with a name for every row and column. */
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { localFiles } from '../../comm/storage.ts';
import { type Cell, csvChunks } from '../../formats/csv-writer.ts';
import { KEPT_ROWS, type Labels } from '../../formats/result-reader.ts';
import type { CxOutcome } from '../cx.ts';
import type { PcaOutcome } from '../pca.ts';
import type { SavedResult } from './extras.ts';
import { columnName, componentName } from './names.ts';

/** One side of an array. Its names may go on past the array's end. */
interface Side {
  heading: string;
  names(): Iterable<Cell>;
}

type SideName = 'row' | 'column' | 'component' | 'chosenRow' | 'chosenColumn' | 'user' | 'item';

/** What runs down each array and what runs across it. A name that two jobs use differently has the job before it. */
const LAYOUTS: Record<string, [down: SideName, across?: SideName]> = {
  components: ['component', 'column'],
  scores: ['row', 'component'],
  mean: ['column'],
  scale: ['column'],
  weights: ['column'],
  whitening: ['component'],
  unrotated: ['component', 'column'],
  rotation: ['component', 'component'],
  [KEPT_ROWS]: ['row'],
  u: ['row', 'component'],
  vt: ['component', 'column'],
  q: ['row', 'component'],
  r: ['component', 'column'],
  w: ['row', 'component'],
  h: ['component', 'column'],
  c: ['row', 'chosenColumn'],
  x: ['chosenColumn', 'column'],
  leverage: ['column'],
  'cx u': ['chosenColumn', 'chosenRow'],
  'cx r': ['chosenRow', 'column'],
  reconstruction: ['row', 'column'],
  'user-factors': ['user', 'component'],
  'user-biases': ['user'],
  'rated-counts': ['user'],
  'item-factors': ['item', 'component'],
  'item-biases': ['item'],
};

const SPECTRUM = ['singularValues', 'explainedVariance', 'explainedVarianceRatio'] as const;
const BLOCK_VALUES = 1 << 15;

function* counting(name: (index: number) => Cell): Iterable<Cell> {
  for (let index = 0; ; index++) yield name(index);
}

function rowSide(result: SavedResult, { rowHeading, grid }: Labels, kept?: Float64Array): Side {
  if (result.rowLabels) return { heading: rowHeading || 'row', names: () => result.rowLabels ?? [] };
  const { name, units, coordinates } = grid?.rowAxis ?? {};
  if (!coordinates) return { heading: 'row', names: () => kept ?? counting((i) => i) };
  return { heading: units ? `${name} (${units})` : `${name}`, names: () => coordinates };
}

function chosen({ heading, names }: Side, indices: number[]): Side {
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

function sidesOf(result: SavedResult): Record<SideName, Side> {
  const { labels, summary } = result;
  const { selectedColumns = [], selectedRows = [] } = summary as Partial<CxOutcome>;
  const kept = result.has(`${KEPT_ROWS}.npy`) ? result.array(KEPT_ROWS).values : undefined;
  const row = rowSide(result, labels, kept);
  const column = { heading: 'column', names: () => counting((j) => columnName(labels, j) ?? j) };
  const component = { heading: 'component', names: () => counting((i) => componentName(summary, i)) };
  return {
    row,
    column,
    component,
    chosenRow: chosen(row, kept ? selectedRows.map((position) => kept.indexOf(position)) : selectedRows),
    chosenColumn: chosen(column, selectedColumns),
    user: { heading: 'user', names: () => result.json('user-ids.json') },
    item: { heading: 'item', names: () => result.json('item-ids.json') },
  };
}

function* arrayRecords(result: SavedResult, array: string, down: Side, across?: Side): Iterable<Cell[]> {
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

function spectrumRecords({ summary }: SavedResult<PcaOutcome>): Cell[][] {
  const fields = SPECTRUM.filter((field) => field in summary);
  const record = (_: number, i: number): Cell[] => [
    componentName(summary, i),
    ...fields.map((field) => summary[field][i]),
  ];
  return [['component', ...fields], ...summary.singularValues.map(record)];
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

export async function writeCsvTables(result: SavedResult, signal?: AbortSignal): Promise<void> {
  const { summary, folder } = result;
  const sides = sidesOf(result);
  const write = (name: string, records: Iterable<Cell[]>): Promise<void> =>
    writeTable(join(folder, `${name}.csv`), records, signal);
  for (const array of summary.files?.flatMap((file) => /^(.*)\.npy$/.exec(file)?.[1] ?? []) ?? []) {
    if (result.has(`${array}.csv`)) continue;
    const [down, across] = LAYOUTS[`${summary.command} ${array}`] ?? LAYOUTS[array];
    await write(array, arrayRecords(result, array, sides[down], across && sides[across]));
  }
  if ('singularValues' in summary) await write('spectrum', spectrumRecords(result as SavedResult<PcaOutcome>));
}
