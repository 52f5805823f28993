import { bytesOf } from '../../base/storage.ts';
import { copyInto, transposeInto } from '../copy.ts';
import { type DensePanel, type NumericArray, type NumericArrayType, type RowBlock, splitPanel } from '../panel.ts';
import { type MemoryBudget, ScratchFile } from '../scratch.ts';
import { Workspace } from '../workspace.ts';
import { FileWindow } from './file-window.ts';

const SMALL_BAND_BYTES = 1 << 21;
const LARGE_BAND_BYTES = 1 << 24;
/** Rows that a band should have, so that one column of it is worth a write. */
const BAND_ROWS = 1024;
/** The same for a band in memory, where a write is cheap. */
const HELD_BAND_ROWS = 64;

/**
 * A dense block that arrives in vertical strips, in any order, and leaves as rows.
 *
 * The rows are cut into bands, each in memory while the budget lasts and in a scratch file after that. While a band
 * fills, its strips lie one after another, so that every write is contiguous. `finish` rearranges each band in place.
 */
export class StripStore implements RowBlock {
  readonly sparse = false;
  readonly entries: number;
  readonly bandRows: number;
  /** The bands that are in memory, which are the first ones. */
  private readonly held: NumericArray[] = [];
  /** At the first column of each strip, its width. */
  private readonly widths: Int32Array;
  private readonly space = new Workspace();
  private readonly file?: ScratchFile;

  constructor(
    private readonly budget: MemoryBudget,
    readonly type: NumericArrayType,
    readonly rows: number,
    readonly cols: number,
  ) {
    const rowBytes = cols * type.BYTES_PER_ELEMENT;
    const fits = rows * rowBytes <= budget.available;
    const wanted = Math.max(SMALL_BAND_BYTES / rowBytes, fits ? HELD_BAND_ROWS : BAND_ROWS);
    this.bandRows = Math.max(1, Math.floor(Math.min(wanted, LARGE_BAND_BYTES / rowBytes, rows)));
    this.entries = rows * cols;
    this.widths = new Int32Array(rows > 0 ? cols : 0);
    for (let band = 0; band < this.bands && budget.take(this.height(band) * rowBytes); band++) {
      this.held.push(new type(this.height(band) * cols));
    }
    if (this.held.length < this.bands) this.file = new ScratchFile();
  }

  /** Puts a tile with its corner at (row, col). Tiles that share a column must have the same columns. */
  write(row: number, col: number, tile: DensePanel): void {
    if (tile.rows > 0) this.widths[col] = tile.cols;
    for (let done = 0; done < tile.rows; ) {
      const band = Math.floor((row + done) / this.bandRows);
      const within = row + done - band * this.bandRows;
      const count = Math.min(tile.rows - done, this.height(band) - within);
      const values = tile.values.subarray(done * tile.cols, (done + count) * tile.cols);
      const offset = col * this.height(band) + within * tile.cols;
      if (band < this.held.length) this.held[band].set(values, offset);
      else this.file?.write(bytesOf(this.space.converted(values, this.type)), this.position(band, offset));
      done += count;
    }
  }

  /** Called once, after every entry has been written. */
  finish(): this {
    if (this.bandRows === 1 || this.widths[0] === this.cols) return this;
    let spare = new this.type(this.bandRows * this.cols);
    for (const [band, strips] of this.held.entries()) {
      this.held[band] = interleave(strips, this.widths, spare.subarray(0, strips.length));
      spare = strips;
    }
    const room = new this.type(this.file ? this.bandRows * this.cols : 0);
    for (let band = this.held.length; band < this.bands; band++) {
      const strips = room.subarray(0, this.height(band) * this.cols);
      this.file?.read(bytesOf(strips), this.position(band));
      this.file?.write(bytesOf(interleave(strips, this.widths, spare.subarray(0, strips.length))), this.position(band));
    }
    return this;
  }

  *panels(maxRows: number): Generator<DensePanel> {
    const { cols, file } = this;
    for (const [band, values] of this.held.entries()) {
      yield* splitPanel({ rows: this.height(band), cols, values }, maxRows);
    }
    if (!file) return;
    const window = new FileWindow(file);
    const step = Math.min(maxRows, this.bandRows);
    try {
      for (let start = this.held.length * this.bandRows; start < this.rows; start += step) {
        const rows = Math.min(step, this.rows - start);
        yield { rows, cols, values: window.view(this.type, this.position(0, start * cols), rows * cols) };
      }
    } finally {
      window.close();
    }
  }

  close(): void {
    for (const values of this.held.splice(0)) this.budget.release(values.byteLength);
    this.file?.close();
  }

  private get bands(): number {
    return Math.ceil(this.rows / this.bandRows);
  }

  private height(band: number): number {
    return Math.min(this.bandRows, this.rows - band * this.bandRows);
  }

  /** The byte in the scratch file of a band's value. */
  private position(band: number, offset = 0): number {
    return ((band - this.held.length) * this.bandRows * this.cols + offset) * this.type.BYTES_PER_ELEMENT;
  }
}

/** From a band's strips, which lie one after another, each in C order, to its rows. */
function interleave(strips: NumericArray, widths: Int32Array, target: NumericArray): NumericArray {
  const cols = widths.length;
  const rows = strips.length / cols;
  for (let col = 0, end = 0; col < cols; col = end) {
    if (widths[col] === 0) throw new RangeError(`Column ${col} was never written.`);
    // A run of single columns is a transposed matrix.
    do end += widths[end];
    while (widths[col] === 1 && end < cols && widths[end] === 1);
    const values = strips.subarray(col * rows, end * rows);
    if (widths[col] === 1) transposeInto({ rows: end - col, cols: rows, values }, target, cols, col);
    else copyInto({ rows, cols: end - col, values }, target, cols, col);
  }
  return target;
}
