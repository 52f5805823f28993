/** A rank's rows of a matrix whose columns are Parquet numbers, lists and Spark ML vectors, side by side. */
import { InputError } from '../../base/errors.ts';
import type { NumericArray, RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { SparseRows } from '../../matrix/sparse/sparse-rows.ts';
import { StripStore } from '../../matrix/stores/strip-store.ts';
import { cacheRows } from '../../matrix/views.ts';
import { damaged } from '../binary/bytes.ts';
import type { ReadContext } from '../dataset.ts';
import { ColumnReader } from './column.ts';
import type { ParquetFile } from './footer.ts';
import type { Field, Leaf } from './schema.ts';

export type NumericField = Exclude<Field, { kind: 'other' }>;
type VectorField = Extract<Field, { kind: 'vector' }>;

/** A field as `width` columns of the matrix. */
export interface Strip {
  field: NumericField;
  width: number;
  sparse: boolean;
}

const SPARSE_VECTOR = 0;

export class MatrixReader {
  private readonly budget: MemoryBudget;
  private readonly reader: ColumnReader;

  constructor(
    private readonly file: ParquetFile,
    private readonly rows: Range,
    private readonly context: ReadContext,
  ) {
    this.budget = context.budget;
    this.reader = new ColumnReader(file, this.budget);
  }

  /** All ranks call it together. The first row that has a list or a vector sets the width. */
  async measure(field: NumericField): Promise<Strip> {
    if (field.kind !== 'list' && field.kind !== 'vector') return { field, width: 1, sparse: false };
    const size = field.kind === 'vector' ? this.sparseSize(field) : undefined;
    const mine = { sparse: size !== undefined, width: size ?? this.firstLength(field.leaf) };
    const all = await this.context.comm.allgather(mine);
    return { field, width: all.find(({ width }) => width > 0)?.width ?? 0, sparse: all.some(({ sparse }) => sparse) };
  }

  /** All ranks call it together. Whether all lists have the strip's width, or are null. */
  async isRegular({ field, width }: Strip): Promise<boolean> {
    let regular = width > 0;
    for (const { length } of this.reader.lists(field.leaf, this.rows)) {
      regular &&= length === 0 || length === width;
      if (!regular) break;
    }
    return (await this.context.comm.allgather(regular)).every(Boolean);
  }

  read(strips: Strip[]): RowBlock {
    const cols = strips.reduce((sum, { width }) => sum + width, 0);
    if (strips.some(({ sparse }) => sparse)) return this.readSparse(strips, cols);
    const single = strips.every(({ field }) => field.leaf.element.type === 'FLOAT');
    const store = new StripStore(
      this.budget,
      single ? Float32Array : Float64Array,
      this.rows.end - this.rows.start,
      cols,
    );
    let col = 0;
    for (const strip of strips) {
      if (strip.field.kind === 'number') this.copyNumbers(strip.field.leaf, store, col);
      else this.copyLists(strip, store, col);
      col += strip.width;
    }
    return store.finish();
  }

  /** The size of this rank's first sparse vector. Dense ones have none. */
  private sparseSize({ size }: VectorField): number | undefined {
    for (const sizes of this.reader.numbers(size, this.rows)) {
      const found = sizes.find((value) => value >= 0);
      if (found !== undefined) return found;
    }
    return undefined;
  }

  private firstLength(leaf: Leaf): number {
    for (const { length } of this.reader.lists(leaf, this.rows)) if (length > 0) return length;
    return 0;
  }

  private checkLength({ field, width }: Strip, row: number, length: number): void {
    if (length === width) return;
    const place = `row ${this.rows.start + row} (counting from 0) of ${JSON.stringify(field.name)} in ${this.file.source.name}`;
    throw new InputError(
      `There are ${length} values in ${place}, and ${width} in others. Give all rows one length, or leave the column out with --exclude.`,
    );
  }

  private copyNumbers(leaf: Leaf, store: StripStore, col: number): void {
    let row = 0;
    for (const values of this.reader.numbers(leaf, this.rows)) {
      store.write(row, col, { rows: values.length, cols: 1, values });
      row += values.length;
    }
  }

  /** A null list is a row of missing values. */
  private copyLists(strip: Strip, store: StripStore, col: number): void {
    const { width: cols } = strip;
    const values = new store.type(cacheRows(cols) * cols);
    let [row, rows] = [0, 0];
    for (const list of this.reader.lists(strip.field.leaf, this.rows)) {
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

  private *scalars(leaf: Leaf): Generator<number> {
    for (const values of new ColumnReader(this.file, this.budget).numbers(leaf, this.rows)) yield* values;
  }

  /** Gives a function that adds the strip's part of each row in turn. Every leaf is read in step with the others. */
  private appender(strip: Strip, first: number, target: SparseRows): (row: number) => void {
    const { field, width } = strip;
    const listsOf = (leaf: Leaf): Iterator<NumericArray> =>
      new ColumnReader(this.file, this.budget).lists(leaf, this.rows);
    if (field.kind === 'number') {
      const values = this.scalars(field.leaf);
      return () => target.add(first, values.next().value);
    }
    const lists = listsOf(field.leaf);
    const addDense = (row: number, values: NumericArray): void => {
      if (values.length > 0) this.checkLength(strip, row, values.length);
      for (let j = 0; j < width; j++) if (values[j] !== 0) target.add(first + j, values[j] ?? Number.NaN);
    };
    if (field.kind !== 'vector') return (row) => addDense(row, lists.next().value);
    const [types, sizes, positions] = [this.scalars(field.type), this.scalars(field.size), listsOf(field.indices)];
    return (row) => {
      const [type, size]: number[] = [types.next().value, sizes.next().value];
      const [indices, values]: NumericArray[] = [positions.next().value, lists.next().value];
      if (type !== SPARSE_VECTOR) return addDense(row, values);
      this.checkLength(strip, row, size);
      for (let i = 0; i < Math.max(indices.length, values.length); i++) {
        if (!(indices[i] >= 0 && indices[i] < width && i < values.length)) {
          throw damaged(
            this.file.source.name,
            `the indices in row ${this.rows.start + row} of ${field.name} do not fit its vector`,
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
