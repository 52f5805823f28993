/** A rank's rows of a matrix whose columns are a table's numbers, lists and Spark ML vectors, side by side. */
import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';
import type { NumericArray, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { SparseRows } from '../../matrix/sparse/sparse-rows.ts';
import { StripStore } from '../../matrix/stores/strip-store.ts';
import { cacheRows } from '../../matrix/views.ts';
import { damaged } from '../binary/bytes.ts';
import { itemsOf, placeOf, type TableColumn } from './table.ts';

/** A table's column as `width` columns of the matrix. */
export interface Strip {
  column: TableColumn;
  width: number;
  sparse: boolean;
}

const SPARSE_VECTOR = 0;

export class MatrixReader {
  constructor(
    private readonly file: string,
    private readonly rows: Range,
    private readonly budget: MemoryBudget,
  ) {}

  /** All ranks call it together. The first row that has a list or a vector sets the width. */
  async measure(column: TableColumn, comm: Communicator): Promise<Strip> {
    if (!column.lists) return { column, width: 1, sparse: false };
    const size = this.sparseSize(column);
    const mine = { sparse: size !== undefined, width: size ?? this.firstLength(column) };
    const all = await comm.allgather(mine);
    return { column, width: all.find(({ width }) => width > 0)?.width ?? 0, sparse: all.some(({ sparse }) => sparse) };
  }

  read(strips: Strip[]): RowBlock {
    const cols = strips.reduce((sum, { width }) => sum + width, 0);
    if (strips.some(({ sparse }) => sparse)) return this.readSparse(strips, cols);
    const single = strips.every(({ column }) => column.single);
    const store = new StripStore(
      this.budget,
      single ? Float32Array : Float64Array,
      this.rows.end - this.rows.start,
      cols,
    );
    let col = 0;
    for (const strip of strips) {
      if (strip.column.lists) this.copyLists(strip, store, col);
      else this.copyNumbers(strip.column, store, col);
      col += strip.width;
    }
    return store.finish();
  }

  /** The size of this rank's first sparse vector. Dense ones have none. */
  private sparseSize({ vectors }: TableColumn): number | undefined {
    for (const sizes of vectors?.sizes(this.rows) ?? []) {
      const found = sizes.find((value) => value >= 0);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  private listsOf(column: TableColumn): Iterable<NumericArray> {
    return column.lists?.(this.rows) ?? [];
  }

  private firstLength(column: TableColumn): number {
    for (const { length } of this.listsOf(column)) if (length > 0) return length;
    return 0;
  }

  private checkLength({ column, width }: Strip, row: number, length: number): void {
    if (length === width) return;
    const place = placeOf(this.file, column, this.rows.start + row);
    throw new InputError(
      `There are ${length} values in ${place}, and ${width} in others. Give all rows one length, or leave the column out with --exclude.`,
    );
  }

  private copyNumbers(column: TableColumn, store: StripStore, col: number): void {
    let row = 0;
    for (const values of column.numbers(this.rows)) {
      store.write(row, col, { rows: values.length, cols: 1, values });
      row += values.length;
    }
  }

  /** A null list is a row of missing values. */
  private copyLists(strip: Strip, store: StripStore, col: number): void {
    const { width: cols } = strip;
    const values = new store.type(cacheRows(cols) * cols);
    let [row, rows] = [0, 0];
    for (const list of this.listsOf(strip.column)) {
      if (list.length === 0) {
        values.fill(Number.NaN, rows * cols, (rows + 1) * cols);
      } else {
        this.checkLength(strip, row + rows, list.length);
        values.set(list, rows * cols);
      }
      if (++rows * cols < values.length) continue;
      store.write(row, col, { rows, cols, values });
      [row, rows] = [row + rows, 0];
    }
    store.write(row, col, { rows, cols, values });
  }

  /** Gives a function that adds the strip's part of each row in turn. Every column is read in step with the others. */
  private appender(strip: Strip, first: number, target: SparseRows): (row: number) => void {
    const { column, width } = strip;
    if (!column.lists) {
      const values = itemsOf<number>(column.numbers(this.rows));
      return () => target.add(first, values.next().value);
    }
    const lists = this.listsOf(column)[Symbol.iterator]();
    const addDense = (row: number, values: NumericArray): void => {
      if (values.length > 0) this.checkLength(strip, row, values.length);
      for (let j = 0; j < width; j++) if (values[j] !== 0) target.add(first + j, values[j] ?? Number.NaN);
    };
    const { vectors } = column;
    if (!vectors) return (row) => addDense(row, lists.next().value);
    const [types, sizes] = [vectors.types, vectors.sizes].map((runs) => itemsOf<number>(runs(this.rows)));
    const positions = vectors.indices(this.rows)[Symbol.iterator]();
    return (row) => {
      const [type, size]: number[] = [types.next().value, sizes.next().value];
      const [indices, values]: NumericArray[] = [positions.next().value, lists.next().value];
      if (type !== SPARSE_VECTOR) return addDense(row, values);
      this.checkLength(strip, row, size);
      for (let i = 0; i < Math.max(indices.length, values.length); i++) {
        if (!(indices[i] >= 0 && indices[i] < width && i < values.length)) {
          throw damaged(
            this.file,
            `the indices in row ${this.rows.start + row} of ${column.name} do not fit its vector`,
          );
        }
        target.add(first + indices[i], values[i]);
      }
    };
  }

  private readSparse(strips: Strip[], cols: number): RowBlock {
    const target = new SparseRows(this.budget, cols);
    let col = 0;
    const appenders = strips.map((strip) => {
      col += strip.width;
      return this.appender(strip, col - strip.width, target);
    });
    for (let row = 0; row < this.rows.end - this.rows.start; row++) {
      for (const append of appenders) append(row);
      target.endRow();
    }
    return target.finish();
  }
}
