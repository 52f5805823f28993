import type { ByteSource } from '../../comm/storage.ts';
import type { NumericArrayType, RowBlock } from '../panel.ts';
import { FileWindow } from './file-window.ts';

export interface RawLayout {
  type: NumericArrayType;
  /** The byte at which the block's first row starts. */
  position: number;
  rows: number;
  cols: number;
}

/** Little-endian rows that lie one after another in a file. They are streamed, and the system's cache holds them. */
export function rawBlock(source: ByteSource, { type, position, rows, cols }: RawLayout): RowBlock {
  return {
    rows,
    cols,
    sparse: false,
    entries: rows * cols,
    *panels(maxRows) {
      const window = new FileWindow(source);
      try {
        for (let start = 0; start < rows; start += maxRows) {
          const count = Math.min(maxRows, rows - start);
          const values = window.view(type, position + start * cols * type.BYTES_PER_ELEMENT, count * cols);
          yield { rows: count, cols, values };
        }
      } finally {
        window.close();
      }
    },
    close: () => source.close(),
  };
}
