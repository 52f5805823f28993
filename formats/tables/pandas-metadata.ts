/** What pandas records of a frame when it writes Parquet or Arrow, under the key `pandas`. */
import type { TableColumn } from './table.ts';

interface RangeIndex {
  name: unknown;
  start: number;
  stop: number;
  step: number;
}

interface Recorded {
  index_columns: (string | RangeIndex)[];
  columns: {
    field_name?: string;
    name: string;
    pandas_type: string;
    numpy_type: string;
    metadata?: { timezone?: string };
  }[];
}

export interface PandasMetadata {
  /** The columns that hold the index. */
  indexes: string[];
  /** An index that is not stored, because it counts in even steps. */
  ranges: RangeIndex[];
  /** By column: its type as pandas names it, such as `period[M]` or `category`, and its time zone. */
  types: Map<string, { type: string; zone?: string }>;
}

/** Python writes NaN and Infinity among a frame's attributes, although JSON has neither. */
function parseRecord(json: string): Recorded {
  const strict = !json.includes('NaN') && !json.includes('Infinity');
  return JSON.parse(strict ? json : json.replace(/(?<=[:,[] ?)(?:NaN|-?Infinity)(?=[,}\]])/g, 'null'));
}

/** A record that is absent or cannot be understood says nothing, and the stored types stand. */
export function parsePandasMetadata(json: string | undefined): PandasMetadata {
  try {
    const { index_columns: index, columns } = parseRecord(json ?? '');
    const types = new Map(
      columns.map(({ field_name, name, pandas_type, numpy_type, metadata }) => [
        field_name ?? name,
        {
          type: pandas_type === 'categorical' ? 'category' : String(numpy_type),
          zone: metadata?.timezone ? String(metadata.timezone) : undefined,
        },
      ]),
    );
    return {
      indexes: index.filter((level) => typeof level === 'string'),
      ranges: index.filter((level) => typeof level === 'object').filter(({ name }) => name !== null),
      types,
    };
  } catch {
    return { indexes: [], ranges: [], types: new Map() };
  }
}

/** The frame's column that a stored one is, or is a member of: an interval is stored as `bin.left` and `bin.right`. */
function frameColumnOf({ types }: PandasMetadata, stored: string): string {
  return types.has(stored) ? stored : stored.replace(/\.(?:left|right)$/, '');
}

export function isIndex(pandas: PandasMetadata, stored: string): boolean {
  return pandas.indexes.includes(frameColumnOf(pandas, stored));
}

export function isCategory(pandas: PandasMetadata, stored: string): boolean {
  return pandas.types.get(frameColumnOf(pandas, stored))?.type === 'category';
}

const RUN = 1 << 14;

/** A named index that counts in even steps, such as years, as a column. A record of another length is out of date. */
export function rangeIndexColumns({ ranges, types }: PandasMetadata, rows: number): TableColumn[] {
  const current = ranges.filter(({ start, stop, step }) => Math.ceil((stop - start) / step) === rows);
  return current
    .filter(({ name }) => !types.has(String(name)))
    .map(({ name, start, step }) => {
      const column: TableColumn = {
        name: String(name),
        kind: 'number',
        index: true,
        *numbers(range) {
          for (let first = range.start; first < range.end; first += RUN) {
            yield new Float64Array(Math.min(RUN, range.end - first)).map((_, i) => start + (first + i) * step);
          }
        },
        *texts(range) {
          for (const run of column.numbers(range)) yield Array.from(run, String);
        },
      };
      return column;
    });
}
