/** Any range of rows of one Arrow column. Batches outside the range are not read. */
import { type DataType, type DictionaryType, Type } from '@uwdata/flechette';
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { decoding } from '../tables/damage.ts';
import { decimalValue } from '../tables/scalars.ts';
import { ArrowArray, type BatchContext, dtypeOf, FIRST_PLACE, type Place, placeInside } from './array.ts';
import { type ArrowFile, type BatchLayout, layoutOf, type RecordBatch } from './file.ts';

interface Placed {
  type: DataType;
  place: Place;
}

/** A column as its user sees it. The members of a struct count as columns. */
export interface Leaf extends Placed {
  name: string;
  /** The structs that it lies in. It is null wherever one of them is. */
  parents: Placed[];
  /** The text of a value, or of a dictionary's. */
  text(value: unknown): string;
}

/** The arrays that hold a run of a leaf's rows: its own, and then its parents'. */
interface Run {
  context: BatchContext;
  arrays: ArrowArray[];
  rows: Range;
}

const RUN_VALUES = 1 << 16;

function numberOf(type: DataType, value: unknown): number {
  return type.typeId === Type.Decimal ? decimalValue(value as bigint, type.scale) : Number(value);
}

/** With NaN where the array, or any of those after it, has a null. */
function numbersIn(arrays: ArrowArray[], rows: Range): NumericArray {
  const [array] = arrays;
  const dtype = dtypeOf(array.type);
  const stored = dtype || array.type.typeId === Type.Null ? undefined : array.values();
  if (!(rows.end <= array.length)) throw new Error('an array has too few values');
  let values = dtype
    ? array.elements(dtype, rows)
    : new Float64Array(rows.end - rows.start).map((_, i) => numberOf(array.type, stored?.value(rows.start + i)));
  for (const holder of arrays) {
    holder.forEachNull(rows, (row) => {
      if (!(values instanceof Float64Array)) values = new Float64Array(values);
      values[row] = Number.NaN;
    });
  }
  return values;
}

function textsIn({ text }: Leaf, arrays: ArrowArray[], { start, end }: Range): (string | null)[] {
  const texts = new Array<string | null>(end - start).fill('');
  for (const holder of arrays) {
    holder.forEachNull({ start, end }, (row) => {
      texts[row] = null;
    });
  }
  const stored = texts.includes('') ? arrays[0].values() : undefined;
  return texts.map((empty, i) => (empty === null ? null : text(stored?.value(start + i))));
}

export class ColumnReader {
  private readonly layouts = new Map<RecordBatch, BatchLayout>();
  /** By id, with the last of the batches that each was made from. */
  private readonly dictionaries = new Map<number, { last?: RecordBatch; texts: (string | null)[] }>();

  constructor(
    private readonly file: ArrowFile,
    private readonly budget: MemoryBudget,
  ) {}

  *numbers(leaf: Leaf, range: Range): Generator<NumericArray> {
    if (leaf.type.typeId === Type.Dictionary) {
      for (const texts of this.texts(leaf, range)) yield Float64Array.from(texts, (text) => Number(text ?? Number.NaN));
      return;
    }
    for (const { arrays, rows } of this.runs(leaf, range)) yield this.decode(leaf, () => numbersIn(arrays, rows));
  }

  *texts(leaf: Leaf, range: Range): Generator<(string | null)[]> {
    const { type } = leaf;
    for (const run of this.runs(leaf, range)) {
      yield this.decode(leaf, () =>
        type.typeId === Type.Dictionary ? this.lookUp(leaf, type, run) : textsIn(leaf, run.arrays, run.rows),
      );
    }
  }

  *lists(leaf: Leaf, range: Range): Generator<NumericArray> {
    const { type, place } = leaf;
    if (!('children' in type)) return;
    let items: { context: BatchContext; array: ArrowArray } | undefined;
    for (const { context, arrays, rows } of this.runs(leaf, range)) {
      const count = rows.end - rows.start;
      const [offsets, nulls] = this.decode(leaf, () => {
        if (items?.context !== context)
          items = { context, array: new ArrowArray(context, placeInside(place, type), type.children[0].type) };
        const found = new Set<number>();
        for (const holder of arrays) holder.forEachNull(rows, (row) => found.add(row));
        if (type.typeId === Type.FixedSizeList)
          return [new Float64Array(count + 1).map((_, i) => (rows.start + i) * type.stride), found] as const;
        return [
          arrays[0].elements(type.typeId === Type.List ? '<i4' : '<i8', { ...rows, end: rows.end + 1 }),
          found,
        ] as const;
      });
      for (let first = 0, last = 1; first < count; first = last++) {
        while (last < count && offsets[last + 1] - offsets[first] <= RUN_VALUES) last++;
        const [start, end] = [offsets[first], offsets[last]];
        const values = this.decode(leaf, () => numbersIn([items?.array as ArrowArray], { start, end }));
        for (let row = first; row < last; row++) {
          yield values.subarray(offsets[row] - start, offsets[nulls.has(row) ? row : row + 1] - start);
        }
      }
    }
  }

  private decode<T>({ name }: Leaf, action: () => T): T {
    return decoding(this.file.source.name, `a batch of ${name}`, action);
  }

  private contextOf(batch: RecordBatch): BatchContext {
    const { file, budget, layouts } = this;
    const layout = layouts.get(batch) ?? layoutOf(file, batch);
    layouts.set(batch, layout);
    return { file, batch, layout, budget };
  }

  private *runs(leaf: Leaf, range: Range): Generator<Run> {
    let first = 0;
    for (const batch of this.file.batches) {
      const [start, end] = [Math.max(0, range.start - first), Math.min(batch.rows, range.end - first)];
      first += batch.rows;
      if (start >= end) continue;
      const whole = this.decode(leaf, () => {
        const context = this.contextOf(batch);
        const arrays = [leaf, ...leaf.parents].map(({ place, type }) => new ArrowArray(context, place, type));
        if (arrays[0].length !== batch.rows) throw new Error(`it does not have ${batch.rows} rows`);
        return { context, arrays };
      });
      for (let row = start; row < end; row += RUN_VALUES)
        yield { ...whole, rows: { start: row, end: Math.min(end, row + RUN_VALUES) } };
    }
  }

  /** A dictionary may grow from batch to batch, and in a stream it may be replaced. */
  private dictionaryOf(
    leaf: Leaf,
    { id, dictionary: type }: DictionaryType,
    { position }: RecordBatch,
  ): (string | null)[] {
    const { dictionaries, stream } = this.file;
    const given = dictionaries.filter((batch) => batch.dictionary?.id === id && !(stream && batch.position > position));
    const known = this.dictionaries.get(id);
    if (known && known.last === given.at(-1)) return known.texts;
    const texts = given
      .slice(given.findLastIndex(({ dictionary }) => !dictionary?.isDelta))
      .flatMap((batch) =>
        textsIn(leaf, [new ArrowArray(this.contextOf(batch), FIRST_PLACE, type)], { start: 0, end: batch.rows }),
      );
    this.dictionaries.set(id, { last: given.at(-1), texts });
    return texts;
  }

  private lookUp(leaf: Leaf, type: DictionaryType, { context, arrays, rows }: Run): (string | null)[] {
    const entries = this.dictionaryOf(leaf, type, context.batch);
    const keys = numbersIn([new ArrowArray(context, leaf.place, type.indices), ...arrays.slice(1)], rows);
    return Array.from(keys, (key) => {
      if (key < 0 || key >= entries.length) throw new Error('a value is not in the dictionary');
      return entries[key] ?? null;
    });
  }
}
