/** Saves a job's arrays as it declares them. Every rank makes the same calls. */
import { bytesOf } from '../base/storage.ts';
import type { ResultSink, RowShare } from '../formats/result-sink.ts';
import { Dense } from '../matrix/dense.ts';
import type { RowVisitor } from '../matrix/distributed.ts';
import { type ColumnMask, unmasked } from '../matrix/masked.ts';
import { type ArrayTable, declared, isSplit, runsAlongColumns } from './arrays.ts';

export class Output<Arrays extends ArrayTable> {
  constructor(
    private readonly sink: ResultSink,
    private readonly table: Arrays,
    private readonly mask?: ColumnMask,
  ) {}

  /** Arrays that every rank holds whole. One that runs along the columns gets the input's masked columns too. */
  save(arrays: { [Name in keyof Arrays]?: Dense | Float64Array }): void {
    for (const [name, array] of Object.entries(arrays)) {
      if (!array) continue;
      const spec = declared(this.table, name);
      const rows = array instanceof Dense ? array : Dense.ofRow(array);
      const wide = this.mask && runsAlongColumns(spec) ? unmasked(rows, this.mask) : rows;
      this.sink.array(spec.stem, spec.kind === 'vector' ? wide.values : wide);
    }
  }

  /** Takes this rank's rows of an array, in any order. A vector comes as a column. */
  rows(name: keyof Arrays & string, share: RowShare, cols?: number): RowVisitor {
    return this.sink.rows(declared(this.table, name).stem, share, cols);
  }

  /** This rank's part of a list that is split, or else all of it. `items` may be called twice. */
  async list(name: keyof Arrays & string, items: () => Iterable<string | object>): Promise<void> {
    const spec = declared(this.table, name);
    if (isSplit(spec)) await this.sink.strings(spec.file, items);
    else this.sink.json(spec.file, [...items()]);
  }

  /** This rank's part. */
  integers(name: keyof Arrays & string, values: Int32Array): Promise<void> {
    return this.sink.bytes(declared(this.table, name).file, [bytesOf(values)]);
  }
}
