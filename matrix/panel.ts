/** A matrix is a block of rows on each rank, and a block is a sequence of panels: cache-sized runs of rows. */
import type { CodedPanel, DensePanel, NumericArray, SparsePanel } from '../kernels/view.ts';

export type { CodedPanel, DensePanel, NumericArray, SparsePanel };

/** Columns are counted in 32 bits. */
export const MAX_COLUMNS = 2 ** 31 - 1;

export interface NumericArrayType<T extends NumericArray = NumericArray> {
  new (length: number): T;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

export type Panel = DensePanel | SparsePanel;

/** What the products and the survey read. */
export type PackedPanel = Panel | CodedPanel;

/** Rows of two-bit codes. Each row of `bytes` is four of them, and `levels` is as in a `CodedPanel`. */
export interface Coding {
  bytes: RowBlock;
  levels: Float64Array;
}

/** One rank's rows. Blocks follow each other in the order of ranks and may have any length, even none. */
export interface RowBlock {
  readonly rows: number;
  readonly cols: number;
  /** Whether the panels are sparse. All ranks agree on it. */
  readonly sparse: boolean;
  /** The number of stored values. */
  readonly entries: number;
  /** Whether a panel is a view of rows that are already in memory, so that a long one costs nothing. */
  readonly inPlace?: boolean;
  /** What the panels are decoded from, if anything. */
  readonly coding?: Coding;
  /** The rows in order, at most `maxRows` at a time. A panel is read-only, and valid until the next is asked for. */
  panels(maxRows: number): Iterable<Panel>;
  close(): void;
}

export function isCoded(panel: PackedPanel): panel is CodedPanel {
  return 'codes' in panel;
}

export function isSparse(panel: PackedPanel): panel is SparsePanel {
  return 'offsets' in panel;
}

export function entriesOf(panel: Panel): number {
  return isSparse(panel) ? panel.offsets[panel.rows] - panel.offsets[0] : panel.rows * panel.cols;
}

/** From this width, only one group of the products' kernel stays in the cache from its making to its use. */
const WIDE = { cols: 1 << 14, rows: 12 };

/** The most rows for a dense panel that is made on its way to a pass, which asks for `wanted`. */
export function madeRows(cols: number, wanted: number): number {
  return Math.min(
    wanted,
    cols >= WIDE.cols ? Math.min(WIDE.rows, Math.ceil(2 ** 21 / cols)) : Math.floor(2 ** 21 / cols),
  );
}

/** Rows [start, end) of a panel, sharing its memory. */
export function sliceRows<P extends Panel>(panel: P, start: number, end: number): P {
  const rows = end - start;
  return isSparse(panel)
    ? { ...panel, rows, offsets: panel.offsets.subarray(start, end + 1) }
    : { ...panel, rows, values: panel.values.subarray(start * panel.cols, end * panel.cols) };
}

export function* splitPanel<P extends Panel>(panel: P, maxRows: number): Generator<P> {
  for (let start = 0; start < panel.rows; start += maxRows) {
    yield sliceRows(panel, start, Math.min(start + maxRows, panel.rows));
  }
}

/** A block that is one panel in memory. */
export function blockOf(panel: Panel): RowBlock {
  const { rows, cols } = panel;
  return {
    rows,
    cols,
    sparse: isSparse(panel),
    entries: entriesOf(panel),
    inPlace: true,
    panels: (maxRows) => splitPanel(panel, maxRows),
    close: () => {},
  };
}

/** A block whose panels are made from another's as they pass. `start` is the number of rows before the panel. */
export function mapPanels(block: RowBlock, change: (panel: Panel, start: number) => Panel): RowBlock {
  const { rows, cols, sparse, entries } = block;
  return {
    rows,
    cols,
    sparse,
    entries,
    *panels(maxRows) {
      let start = 0;
      for (const panel of block.panels(maxRows)) {
        yield change(panel, start);
        start += panel.rows;
      }
    },
    close: () => block.close(),
  };
}
