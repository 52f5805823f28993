import type { ByteSource } from '../../base/storage.ts';
import type { NumericArrayType, RowBlock } from '../panel.ts';
import type { MemoryBudget } from '../scratch.ts';
import { FileWindow, staysMapped } from './file-window.ts';

export interface RawLayout {
  type: NumericArrayType;
  /** The byte at which the block's first row starts. */
  position: number;
  rows: number;
  cols: number;
}

/** Little-endian rows that lie one after another in a file. They are streamed, and the system's cache holds them. */
export function rawBlock(source: ByteSource, layout: RawLayout, budget: MemoryBudget): RowBlock {
  const { type, position, rows, cols } = layout;
  const rowBytes = cols * type.BYTES_PER_ELEMENT;
  const mappable = source.descriptor !== undefined && position % type.BYTES_PER_ELEMENT === 0;
  const kept =
    mappable && staysMapped(rows * rowBytes, budget) ? new FileWindow(source, position + rows * rowBytes) : undefined;
  return {
    rows,
    cols,
    sparse: false,
    entries: rows * cols,
    inPlace: kept !== undefined,
    *panels(maxRows) {
      const window = kept ?? new FileWindow(source);
      try {
        for (let start = 0; start < rows; start += maxRows) {
          const count = Math.min(maxRows, rows - start);
          yield { rows: count, cols, values: window.view(type, position + start * rowBytes, count * cols) };
        }
      } finally {
        if (!kept) window.close();
      }
    },
    close() {
      kept?.close();
      source.close();
    },
  };
}
