/** Where the columns of a frame lie, in the two layouts of `DataFrame.to_hdf`: `fixed` and `table`. */
import { InputError } from '../../base/errors.ts';
import { product } from '../../matrix/dense.ts';
import { placesByName } from '../columns.ts';
import { periodType, textOf, zoneOf } from './objects.ts';
import { type Block, itemSize, type Store, storedType } from './store.ts';
import { kindOf, textsOf } from './values.ts';

export interface FrameColumn {
  /** Empty for an index that has none. */
  name: string;
  block: Block;
  /** Its place in the block. */
  column: number;
  index?: boolean;
}

/** The columns are in the frame's order, and the levels of the index follow them, as in Parquet. */
export interface Frame {
  rows: number;
  columns: FrameColumn[];
}

/** No compression that PyTables offers comes near this. */
const MAX_EXPANSION = 1 << 14;

function allTexts(store: Store, block: Block, length: number): (string | null)[] {
  return [...textsOf(store, block, 0, { start: 0, end: length })].flat();
}

function lengthOf(store: Store, path: string): number {
  const { shape, metadata } = store.dataset(path);
  if (storedType(metadata) === 'object') return store.objects(path).length;
  // An empty array is stored as one value, with its true shape beside it.
  if (store.attribute(path, 'shape') !== undefined) return 0;
  if (shape && product(shape) * metadata.size <= store.file.source.size * MAX_EXPANSION) return shape[0];
  throw new Error(`${path} is larger than the file can hold`);
}

function arrayBlock(store: Store, path: string, rows: number, width = 1): Block {
  const { shape, metadata } = store.dataset(path);
  const attribute = (name: string): unknown => store.attribute(path, name);
  const dtype = storedType(metadata);
  const across = width === 1 && rows > 1 && shape?.join() === `1,${rows}`;
  const fits = across || shape?.join() === `${rows},${width}` || (width === 1 && shape?.join() === String(rows));
  if (!fits && dtype !== 'object' && rows > 0) throw new Error(`${path} does not have ${rows} × ${width} values`);
  const periodic = attribute('index_class') === 'period';
  const type = periodic ? periodType(attribute('freq')) : String(attribute('value_type') ?? attribute('kind'));
  return { path, width, dtype, axes: shape?.length, across, type, zone: zoneOf(attribute('tz')) };
}

/** An index, be it of rows or of columns. One of several levels is stored as codes into the values of each. */
function levelsOf(store: Store, group: string, key: string): { length: number; levels: FrameColumn[] } {
  const path = `${group}/${key}`;
  const level = (named: string, block: Block): FrameColumn => {
    return { name: textOf(store.attribute(named, 'name')) ?? '', block, column: 0, index: true };
  };
  if (store.attribute(group, `${key}_variety`) !== 'multi') {
    const length = lengthOf(store, path);
    return { length, levels: [level(path, arrayBlock(store, path, length))] };
  }
  const length = lengthOf(store, `${path}_label0`);
  const levels: FrameColumn[] = [];
  for (let at = 0; at < Number(store.attribute(group, `${key}_nlevels`)); at++) {
    const named = `${path}_level${at}`;
    const count = lengthOf(store, named);
    const values = arrayBlock(store, named, count);
    const categories = { texts: allTexts(store, values, count), numeric: kindOf(values) === 'number' };
    levels.push(level(named, { ...arrayBlock(store, `${path}_label${at}`, length), categories }));
  }
  return { length, levels };
}

function namesIn(store: Store, group: string, key: string): string[] {
  const { length, levels } = levelsOf(store, group, key);
  const texts = levels.map(({ block }) => allTexts(store, block, length));
  return Array.from({ length }, (_, j) => texts.map((level) => level[j] ?? '').join('.'));
}

function inOrder(names: string[], columns: FrameColumn[]): FrameColumn[] {
  const places = placesByName(
    names,
    columns.map(({ name }) => name),
  );
  if (places.includes(-1)) throw new Error('a column is in no block');
  return places.map((place) => columns[place]);
}

function fixedFrame(store: Store, group: string): Frame {
  const { length: rows, levels } = levelsOf(store, group, 'axis1');
  const blocks: FrameColumn[][] = [];
  for (let at = 0; at < Number(store.attribute(group, 'nblocks')); at++) {
    const names = namesIn(store, group, `block${at}_items`);
    const block = arrayBlock(store, `${group}/block${at}_values`, rows, names.length);
    blocks.push(names.map((name, column) => ({ name, block, column })));
  }
  return { rows, columns: [...inOrder(namesIn(store, group, 'axis0'), blocks.flat()), ...levels] };
}

function categoriesOf(store: Store, group: string): Block['categories'] {
  const { rows, columns } = tableFrame(store, group);
  const [{ block }] = columns;
  return { texts: allTexts(store, block, rows), numeric: kindOf(block) === 'number' };
}

function listOfNames(list: unknown): string[] {
  return (list as unknown[]).map((name) => [name].flat().map(textOf).join('.'));
}

function tableFrame(store: Store, group: string): Frame {
  const path = `${group}/table`;
  const { size, compound_type: compound } = store.dataset(path).metadata;
  const info = store.attribute(group, 'info') as Map<string, Map<string, unknown>>;
  const [index, ...values] = (compound?.members ?? []).map((member): FrameColumn[] => {
    const attribute = (name: string): unknown => store.attribute(path, `${member.name}_${name}`);
    const described = info.get(member.name);
    const isIndex = member.name === 'index';
    const names = isIndex ? [textOf(described?.get('index_name')) ?? ''] : listOfNames(attribute('kind'));
    const type = String(attribute(isIndex ? 'kind' : 'dtype'));
    const block: Block = {
      path,
      width: names.length,
      dtype: storedType(member.array_type ?? member),
      record: { size, offset: member.offset },
      type: type === 'integer' && described?.get('freq') ? periodType(described.get('freq')) : type,
      zone: zoneOf(described?.get('tz')),
      missing: textOf(attribute('nan_rep') ?? store.attribute(group, 'nan_rep')) ?? undefined,
    };
    if (itemSize(block) * block.width !== member.size) throw new Error(`${member.name} does not fit its names`);
    if (attribute('meta') === 'category') block.categories = categoriesOf(store, `${group}/meta/${member.name}/meta`);
    return names.map((name, column) => ({ name, block, column, index: isIndex }));
  });
  const [[, names]] = store.attribute(group, 'non_index_axes') as unknown[][];
  const columns = inOrder(listOfNames(names), values.flat());
  const levels = store.attribute(group, 'levels');
  const rows = lengthOf(store, path);
  if (!Array.isArray(levels)) return { rows, columns: [...columns, ...index] };
  // The levels of an index are stored as the first columns, beside a mere count of the rows.
  const stored = columns.splice(0, levels.length).map((column) => ({ ...column, index: true }));
  return { rows, columns: [...columns, ...stored] };
}

export function frameAt(store: Store, group: string): Frame {
  return store.guard(() => {
    const fixed = store.attribute(group, 'pandas_type') === 'frame';
    const frame = fixed ? fixedFrame(store, group) : tableFrame(store, group);
    if (frame.rows > 0) return frame;
    throw new InputError(`${group} in ${store.file.source.name} has no rows. A matrix needs at least one.`);
  });
}
