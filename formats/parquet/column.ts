/** Any range of rows of one Parquet column. Row groups and pages outside the range are not read. */
import { NO_BYTES } from '../../base/arrays.ts';
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { damaged } from '../binary/bytes.ts';
import { decoding } from '../tables/damage.ts';
import { encrypted, type ParquetFile, type RowGroup } from './footer.ts';
import { type Page, PageReader, type StoredPage } from './pages.ts';
import type { Leaf } from './schema.ts';
import { NumberDecoder, StringDecoder, usesDictionary, type ValueDecoder } from './values.ts';

/** Slots [start, end) of a page. */
interface Run<T> extends Range {
  page: Page;
  values: T;
}

const NO_ENTRIES = { encoding: 0, bytes: NO_BYTES, count: 0 };

/** The slots of a page that belong to a range of rows, given the rows that started before it, and the rows after it. */
function locate({ repetition, slots }: Page, before: number, rows: Range): Range & { after: number } {
  const clamp = (row: number): number => Math.max(0, Math.min(slots, row - before));
  if (!repetition) return { start: clamp(rows.start), end: clamp(rows.end), after: before + slots };
  // A page may begin with the rest of the previous page's last row.
  let [start, end, after] = [before > rows.start ? 0 : slots, slots, before];
  for (let slot = repetition.indexOf(0); slot >= 0; slot = repetition.indexOf(0, slot + 1), after++) {
    if (after === rows.start) start = slot;
    if (after === rows.end) end = slot;
  }
  return { start, end, after };
}

/** Reads one column at a time. Everything that it yields is valid until the next is asked for. */
export class ColumnReader {
  private readonly pages: PageReader;
  private readonly numberDecoder = new NumberDecoder();

  constructor(
    private readonly file: ParquetFile,
    budget: MemoryBudget,
  ) {
    this.pages = new PageReader(file, budget);
  }

  /** Runs of a numeric column, with NaN for null. */
  *numbers(leaf: Leaf, rows: Range): Generator<NumericArray> {
    for (const { values, start, end } of this.runs(leaf, rows, this.numberDecoder)) yield values.subarray(start, end);
  }

  /** Runs of any column outside a list, as text: for labels and ids. */
  *texts(leaf: Leaf, rows: Range): Generator<(string | null)[]> {
    for (const { values, start, end } of this.runs(leaf, rows, new StringDecoder())) yield values.slice(start, end);
  }

  /** Each row of a column of numeric lists. A null list has no items, and a null item is NaN. */
  *lists(leaf: Leaf, rows: Range): Generator<NumericArray> {
    /** A row that reached the end of its page, and may go on in the next. */
    let pending: Float64Array | undefined;
    for (const { page, values, start, end } of this.runs(leaf, rows, this.numberDecoder)) {
      const { repetition, definition } = page as Page & { repetition: Uint8Array };
      for (let from = start, to = start; from < end; from = to) {
        to = repetition.indexOf(0, from + 1);
        if (to < 0) to = page.slots;
        const items = values.subarray(from, definition && definition[from] < leaf.listed ? from : to);
        if (pending && repetition[from] === 0) {
          yield pending;
          pending = undefined;
        }
        if (pending || to === page.slots) pending = joined(pending, items);
        else yield items;
      }
    }
    if (pending) yield pending;
  }

  private *runs<T>(leaf: Leaf, rows: Range, decoder: ValueDecoder<T>): Generator<Run<T>> {
    for (const group of this.file.groups) {
      const within = {
        start: Math.max(0, rows.start - group.firstRow),
        end: Math.min(group.rows, rows.end - group.firstRow),
      };
      if (within.start < within.end) yield* this.runsInGroup(leaf, group, within, decoder);
    }
  }

  private *runsInGroup<T>(leaf: Leaf, group: RowGroup, rows: Range, decoder: ValueDecoder<T>): Generator<Run<T>> {
    const { name } = this.file.source;
    const decode = <R>(action: () => R): R => decoding(name, `a page of ${leaf.name}`, action);
    if (group.encrypted.includes(leaf.index)) throw encrypted(`The column ${JSON.stringify(leaf.name)} of ${name}`);
    let dictionary: StoredPage | 'none' | 'set' = 'none';
    let row = 0;
    for (const stored of this.pages.pages(leaf, group)) {
      if (stored.isDictionary) {
        dictionary = stored;
        continue;
      }
      // A list may run on into the next page, and the rank with the last row checks that there are no more.
      if (row > rows.end || (row === rows.end && leaf.depth === 0 && row < group.rows)) break;
      if (leaf.depth === 0 && row + stored.slots <= rows.start) {
        row += stored.slots;
        continue;
      }
      if (typeof dictionary === 'object' && usesDictionary(stored)) {
        const entries = dictionary.load();
        decode(() => decoder.setDictionary(leaf, entries));
        dictionary = 'set';
      }
      if (dictionary === 'none' && usesDictionary(stored)) decoder.setDictionary(leaf, NO_ENTRIES);
      const page = stored.load();
      const { start, end, after } = locate(page, row, rows);
      if (row === 0 && page.repetition?.[0]) throw damaged(name, `${leaf.name} starts in the middle of a row`);
      row = after;
      if (start < end) yield { page, values: decode(() => decoder.decode(leaf, page, end)), start, end };
    }
    if (row < rows.end || row > group.rows) {
      throw damaged(name, `${leaf.name} does not have the ${group.rows} rows of its row group`);
    }
  }
}

function joined(first: Float64Array | undefined, second: NumericArray): Float64Array {
  const whole = new Float64Array((first?.length ?? 0) + second.length);
  whole.set(first ?? []);
  whole.set(second, whole.length - second.length);
  return whole;
}
