/** The flat arrays of a sparse matrix, which are read a run at a time. */
import type { ByteSource } from '../../base/storage.ts';
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { FileWindow } from '../../matrix/stores/file-window.ts';
import { type Element, ElementReader, isNative } from './elements.ts';

export interface OpenVector {
  /** Read-only, and valid until the next call. */
  read(start: number, count: number): NumericArray;
  close(): void;
}

export interface Vector {
  length: number;
  /** Makes the range readable. */
  open(range: Range): Promise<OpenVector>;
}

/** The bytes at which the pieces of a vector start, and the number of values in each. */
export interface Pieces {
  positions: number[];
  length: number;
}

/** Values that lie in a file unpacked, in one piece or in many. */
export class StoredVector implements Vector {
  constructor(
    readonly source: ByteSource,
    readonly element: Element,
    public length: number,
    private readonly pieces: Pieces,
  ) {}

  /** Whether its values can be used where they lie, by a window that only moves forward. */
  get mappable(): boolean {
    const { positions } = this.pieces;
    const inOrder = positions.every(
      (position, at) => position % this.element.size === 0 && !(position < positions[at - 1]),
    );
    return inOrder && isNative(this.element) && this.source.descriptor !== undefined;
  }

  positionOf(index: number): number {
    const { positions, length } = this.pieces;
    return positions[Math.floor(index / length)] + (index % length) * this.element.size;
  }

  async open(): Promise<OpenVector> {
    return { read: this.reader(), close: () => {} };
  }

  /** With a window on the source, a run that has no gap in the file is not copied. */
  reader(window?: FileWindow): OpenVector['read'] {
    const { source, element } = this;
    const reader = new ElementReader(element);
    return (start, count) => {
      const end = start + count;
      if (window && count > 0 && this.gapAfter(start, end) === end) {
        return window.view(element.type, this.positionOf(start), count);
      }
      const bytes = reader.room(count);
      for (let from = start, to = start; from < end; from = to) {
        to = this.gapAfter(from, end);
        source.read(bytes.subarray((from - start) * element.size, (to - start) * element.size), this.positionOf(from));
      }
      return reader.decode(bytes);
    };
  }

  /** The first index before `end` whose value does not follow the one before it in the file, or else `end`. */
  private gapAfter(start: number, end: number): number {
    const { positions, length } = this.pieces;
    let next = Math.floor(start / length) + 1;
    while (next * length < end && positions[next] === positions[next - 1] + length * this.element.size) next++;
    return Math.min(next * length, end);
  }
}
