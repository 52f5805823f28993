/** A Parquet file as a table of typed columns. */
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { isCategory, isIndex, rangeIndexColumns } from '../tables/pandas-metadata.ts';
import type { Table, TableColumn } from '../tables/table.ts';
import { ColumnReader } from './column.ts';
import type { ParquetFile } from './footer.ts';
import { meaningsOf } from './meanings.ts';
import { type Field, fieldsOf, type Leaf } from './schema.ts';

export function tableOf(file: ParquetFile, budget: MemoryBudget): Table {
  // Columns that are read in turn share a reader and its buffers. Those that are read in step have one each.
  const idle: ColumnReader[] = [];
  function* borrowing<T>(read: (reader: ColumnReader) => Iterable<T>): Generator<T> {
    const reader = idle.pop() ?? new ColumnReader(file, budget);
    try {
      yield* read(reader);
    } finally {
      idle[0] = reader;
    }
  }
  type Runs = (rows: Range) => Iterable<NumericArray>;
  const numbers =
    (leaf: Leaf): Runs =>
    (rows) =>
      borrowing((reader) => reader.numbers(leaf, rows));
  const lists =
    (leaf: Leaf): Runs =>
    (rows) =>
      borrowing((reader) => reader.lists(leaf, rows));

  const { pandas, meaning } = meaningsOf(file.metadata);
  function columnOf(field: Field): TableColumn {
    const { name, kind } = field;
    if (kind === 'other') return { name, kind, numbers: () => [], texts: () => [] };
    const { leaf } = field;
    return {
      name,
      kind: kind === 'number' && isCategory(pandas, name) ? 'category' : kind,
      index: isIndex(pandas, name),
      single: leaf.element.type === 'FLOAT',
      numbers: numbers(leaf),
      texts: (rows) => borrowing((reader) => reader.texts(leaf, rows)),
      lists: leaf.depth > 0 ? lists(leaf) : undefined,
      vectors:
        kind === 'features'
          ? { types: numbers(field.type), sizes: numbers(field.size), indices: lists(field.indices) }
          : undefined,
    };
  }
  const columns = fieldsOf(file.schema, meaning).map(columnOf);
  return { file: file.source.name, rows: file.rows, columns: [...columns, ...rangeIndexColumns(pandas, file.rows)] };
}
