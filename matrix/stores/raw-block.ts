import type { ByteSource } from '../../base/storage.ts';
import { addon } from '../../kernels/index.ts';
import type { NumericArrayType, RowBlock } from '../panel.ts';
import type { MemoryBudget } from '../scratch.ts';
import { FileWindow, WINDOW_BYTES } from './file-window.ts';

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
  // A short block is cheap to map again, and there may be more of them than the system allows mappings.
  const worthKeeping = mappable && rows * rowBytes > WINDOW_BYTES / 4 && addon?.addressSpaceIsLimited() === 0;
  const kept =
    worthKeeping && budget.keepMapped(rows * rowBytes) ? new FileWindow(source, position + rows * rowBytes) : undefined;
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
