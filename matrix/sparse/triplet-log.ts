/** Entries of a sparse matrix in the order of their arrival, in chunks that spill to disk past the budget. */
import { bytesOf } from '../../base/storage.ts';
import { type MemoryBudget, ScratchFile } from '../scratch.ts';

/** Entries packed in 16 bytes each: row and column as 32-bit integers, then the value. */
export type Packed = Float64Array;

/** Entry e has its row at 4e and its column at 4e + 1 of this view, and its value at 2e + 1 of `packed`. */
export function placesOf(packed: Packed): Int32Array {
  return new Int32Array(packed.buffer, packed.byteOffset, 2 * packed.length);
}

export class TripletLog {
  /** For each chunk, its entries or their position in the file. */
  private readonly chunks: { count: number; place: Packed | number }[] = [];
  private file?: ScratchFile;

  constructor(private readonly budget: MemoryBudget) {}

  get length(): number {
    return this.chunks.length;
  }

  /** Returns whether it kept the array itself, which the caller must then leave alone. */
  append(packed: Packed): boolean {
    const kept = this.budget.take(packed.byteLength);
    if (!kept) this.file ??= new ScratchFile();
    this.chunks.push({
      count: packed.length / 2,
      place: this.file && !kept ? this.file.append(bytesOf(packed)) : packed,
    });
    return kept;
  }

  /** A whole chunk, which is read into `buffer` if it is on disk. */
  view(index: number, buffer: Packed): Packed {
    const { count, place } = this.chunks[index];
    if (typeof place !== 'number') return place;
    this.copy(index, 0, count, buffer);
    return buffer.subarray(0, 2 * count);
  }

  /** Copies entries [start, end) of a chunk to the start of `target`. */
  copy(index: number, start: number, end: number, target: Packed): void {
    const { place } = this.chunks[index];
    if (typeof place === 'number') this.file?.read(bytesOf(target.subarray(0, 2 * (end - start))), place + 16 * start);
    else target.set(place.subarray(2 * start, 2 * end));
  }

  /** Overwrites a chunk with as many entries. */
  replace(index: number, packed: Packed): void {
    const { place } = this.chunks[index];
    if (typeof place === 'number') this.file?.write(bytesOf(packed), place);
    else place.set(packed);
  }

  /** Gives a chunk's memory back. */
  drop(index: number): void {
    const { place } = this.chunks[index];
    if (typeof place !== 'number') this.budget.release(place.byteLength);
    this.chunks[index] = { count: 0, place: 0 };
  }

  close(): void {
    for (let index = 0; index < this.length; index++) this.drop(index);
    this.file?.close();
    this.file = undefined;
  }
}
