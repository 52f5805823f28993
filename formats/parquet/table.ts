/** A Parquet file as a table of plain columns, for inputs that are not a matrix. */
import type { ByteSource } from '../../base/storage.ts';
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { ColumnReader } from './column.ts';
import { openParquet } from './footer.ts';
import { fieldsOf } from './schema.ts';

/** Both methods give a range of rows in runs. A run is valid until the next is asked for. */
export interface TableColumn {
  name: string;
  kind: 'number' | 'text' | 'time';
  /** Only for a column of numbers. A null is NaN. */
  numbers(rows: Range): Iterable<NumericArray>;
  /** Strings as they are, 64-bit integers to the last digit, and times in ISO 8601. */
  texts(rows: Range): Iterable<(string | null)[]>;
}

/** Lists, maps and the columns of a pandas index that has no name are left out. */
export function openTable(source: ByteSource, budget: MemoryBudget): { rows: number; columns: TableColumn[] } {
  const file = openParquet(source);
  const columns = fieldsOf(file.schema).flatMap((field): TableColumn[] => {
    const { name, kind } = field;
    if (kind === 'other' || kind === 'list' || kind === 'vector' || name.startsWith('__index_level_')) return [];
    const reader = (): ColumnReader => new ColumnReader(file, budget);
    const { leaf } = field;
    return [
      { name, kind, numbers: (rows) => reader().numbers(leaf, rows), texts: (rows) => reader().texts(leaf, rows) },
    ];
  });
  return { rows: file.rows, columns };
}
