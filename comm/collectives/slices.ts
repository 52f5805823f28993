/** An array of which each rank owns a slice. */
import type { TypedArray } from '../../base/arrays.ts';
import type { Channel } from '../channel.ts';
import type { Span } from '../hosts.ts';
import { Pairing } from './topology.ts';

export class Slices {
  /** Slice i lies from bounds[i] up to bounds[i + 1]. Rank r owns slice indices[r], or without those slice r. */
  private constructor(
    readonly array: TypedArray,
    private readonly bounds: Float64Array,
    private readonly indices?: Int32Array,
  ) {}

  static counted(array: TypedArray, counts: ArrayLike<number>): Slices {
    const bounds = new Float64Array(counts.length + 1);
    for (let rank = 0; rank < counts.length; rank++) bounds[rank + 1] = bounds[rank] + counts[rank];
    return new Slices(array, bounds);
  }

  static even(array: TypedArray, indices: Int32Array): Slices {
    const parts = indices.length;
    const bounds = new Float64Array(parts + 1).map((_, part) => Math.floor((array.length * part) / parts));
    return new Slices(array, bounds, indices);
  }

  of(rank: number): TypedArray {
    const start = this.#indexOf(rank);
    return this.within({ start, end: start + 1 });
  }

  /** Consecutive slices, by their indices. */
  within({ start, end }: Span): TypedArray {
    return this.array.subarray(this.bounds[start], this.bounds[end]);
  }

  /** Slices of the same lengths in `room`, standing in the order of the ranks in `order`. `positions` is its inverse. */
  arranged(room: TypedArray, order: Int32Array, positions: Int32Array): Slices {
    if (this.#standIn(order)) return new Slices(room, this.bounds, positions);
    const bounds = new Float64Array(order.length + 1);
    for (let at = 0; at < order.length; at++) {
      const index = this.#indexOf(order[at]);
      bounds[at + 1] = bounds[at] + this.bounds[index + 1] - this.bounds[index];
    }
    return new Slices(room, bounds, positions);
  }

  /** Copies every slice to its like in `target`, with one copy for those that adjoin in both. */
  copyTo(target: Slices): void {
    const ranks = this.bounds.length - 1;
    let [start, end, shift] = [0, 0, 0];
    for (let rank = 0; rank < ranks; rank++) {
      const index = this.#indexOf(rank);
      const from = this.bounds[index];
      if (from === this.bounds[index + 1]) continue;
      const to = target.bounds[target.#indexOf(rank)];
      if (from !== end || to - from !== shift) {
        copy(this.array.subarray(start, end), target.array, start + shift);
        start = from;
        shift = to - from;
      }
      end = this.bounds[index + 1];
    }
    copy(this.array.subarray(start, end), target.array, start + shift);
  }

  #standIn(order: Int32Array): boolean {
    for (let at = 0; at < order.length; at++) if (this.#indexOf(order[at]) !== at) return false;
    return true;
  }

  #indexOf(rank: number): number {
    return this.indices ? this.indices[rank] : rank;
  }
}

/** Between two arrays of one type. */
export function copy(source: TypedArray, target: TypedArray, offset = 0): void {
  (target as Float64Array).set(source as Float64Array, offset);
}

/**
 * Whether a logarithmic number of steps beats the ring's p − 1. It saves a step for each slice, and costs one more
 * transfer of the whole array for each level at which ranks give their data to others.
 */
export function hasShortSlices(
  { hosts, tuning, size }: Pick<Channel, 'hosts' | 'tuning' | 'size'>,
  bytes: number,
): boolean {
  const levels = Math.ceil(Math.log2(hosts.largest)) + Math.sign(new Pairing(hosts.count).pairs);
  return bytes / size <= tuning.shortBytes / (1 + levels);
}
