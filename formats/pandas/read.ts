/** A frame that pandas wrote with `to_hdf`, as a table. */
import type { RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { PanelStore } from '../../matrix/stores/panel-store.ts';
import { type Candidate, chooseArray } from '../binary/choose.ts';
import type { Dataset, ReadContext } from '../dataset.ts';
import { Hdf5Array } from '../hdf5/array.ts';
import type { Hdf5File } from '../hdf5/file.ts';
import { pickColumns } from '../rearrange.ts';
import { readTable } from '../tables/read.ts';
import { countsUp, SAMPLE_ROWS } from '../tables/roles.ts';
import type { Table, TableColumn } from '../tables/table.ts';
import { type Frame, type FrameColumn, frameAt } from './layout.ts';
import { type Block, itemSize, Store } from './store.ts';
import { bands, kindOf, numbersIn, numbersOf, textsOf } from './values.ts';

/** Columns of several blocks side by side. Each block is read once. */
function joined(store: Store, columns: FrameColumn[], rows: Range, budget: MemoryBudget): RowBlock {
  const cols = columns.length;
  const targets = new Map<Block, number[]>(columns.map(({ block }) => [block, []]));
  for (const [j, { block }] of columns.entries()) targets.get(block)?.push(j);
  const sources = Int32Array.from(columns, ({ column }) => column);
  const widest = [...targets.keys()].reduce(
    (most, block) => Math.max(most, block.record?.size ?? block.width * itemSize(block)),
    8 * cols,
  );
  const type = columns.every(({ block }) => block.dtype === '<f4') ? Float32Array : Float64Array;
  const panels = new PanelStore(budget, cols);
  let values = new type(0);
  for (const band of bands(rows, widest)) {
    const count = band.end - band.start;
    if (values.length === 0) values = new type(count * cols);
    for (const [block, places] of targets) {
      const stored = numbersIn(block, store.bytes(block, band));
      for (let to = 0, from = 0; to < count * cols; to += cols, from += block.width) {
        for (let k = 0; k < places.length; k++) values[to + places[k]] = stored[from + sources[places[k]]];
      }
    }
    panels.append({ rows: count, cols, values });
  }
  return panels;
}

/** Numbers that lie in one array are read as any array is, which may be in place. */
function blockOf(store: Store, columns: FrameColumn[], rows: Range, budget: MemoryBudget): RowBlock | undefined {
  if (columns.some(({ block }) => kindOf(block) === 'text')) return undefined;
  const [{ block }] = columns;
  const plain = kindOf(block) === 'number' && !block.record && !block.across;
  if (!plain || columns.some((other) => other.block !== block)) return joined(store, columns, rows, budget);
  const places = columns.map(({ column }) => column);
  return pickColumns(new Hdf5Array(store.file, store.dataset(block.path)).rows(rows, budget), places, budget);
}

/** pandas stores even an index that only counts the rows from 0. It says nothing, and Parquet has none. */
function isDefaultIndex(store: Store, { rows }: Frame, { name, index, block }: FrameColumn): boolean {
  if (!index || name !== '' || kindOf(block) !== 'number') return false;
  const cells = [...textsOf(store, block, 0, { start: 0, end: Math.min(rows, SAMPLE_ROWS) })].flat().map(String);
  return cells[0] === '0' && (rows === 1 || countsUp(cells));
}

function tableOf(store: Store, frame: Frame, budget: MemoryBudget): Table {
  const stored = frame.columns.filter((column) => !isDefaultIndex(store, frame, column));
  const kinds = new Map([...new Set(stored.map(({ block }) => block))].map((block) => [block, kindOf(block)]));
  const columns = stored.map(
    ({ name, block, column, index }): TableColumn => ({
      name,
      index,
      kind: kinds.get(block) ?? 'other',
      numbers: (rows) => store.reopening((opened) => numbersOf(opened, block, column, rows)),
      texts: (rows) => store.reopening((opened) => textsOf(opened, block, column, rows)),
    }),
  );
  const block: Table['block'] = (positions, rows) =>
    blockOf(
      store,
      positions.map((j) => stored[j]),
      rows,
      budget,
    );
  return { file: store.file.source.name, rows: frame.rows, columns, block };
}

/** The groups that hold frames, by the arrays in them. Those inside a frame hold its categories. */
function framesAmong(store: Store, arrays: Candidate[]): string[] {
  const groups = new Set(arrays.flatMap(({ name }) => /^(.+)\/(?:table|axis0(?:_label0)?)$/.exec(name)?.[1] ?? []));
  return [...groups].filter((group) =>
    /^frame(?:_table)?$/.test(String(store.guard(() => store.attribute(group, 'pandas_type')))),
  );
}

/**
 * The frame that `--dataset` names, or else the one that is the file's only matrix. All ranks call it together.
 * Gives nothing if an array is to be read instead, which may be one of a frame's own.
 */
export async function readFrame(
  file: Hdf5File,
  arrays: Candidate[],
  context: ReadContext,
): Promise<Dataset | undefined> {
  const { dataset: asked, ...options } = context.options;
  const store = new Store(file);
  const groups = framesAmong(store, arrays);
  const path = asked?.replace(/^\/+|\/+$/g, '');
  const named = groups.filter((group) => path === undefined || group === path || group.endsWith(`/${path}`));
  if (named.length === 0) return undefined;
  const frames = named.map((name) => {
    const frame = frameAt(store, name);
    return {
      name,
      frame,
      numeric: true,
      main: true,
      shape: [frame.rows, frame.columns.filter(({ index }) => !index).length],
    };
  });
  const others = arrays.filter(({ name }) => !groups.some((group) => name.startsWith(`${group}/`)));
  const { chosen, notices } = chooseArray<Candidate>(file.source.name, [...frames, ...others], path);
  const { name, frame } = frames.find((candidate) => candidate === chosen) ?? {};
  if (!name || !frame) return undefined;
  const dataset = await readTable(tableOf(store, frame, context.budget), 'hdf5', { ...context, options });
  return { ...dataset, variable: { name }, notices: [...notices, ...dataset.notices], details: { dataset: name } };
}
