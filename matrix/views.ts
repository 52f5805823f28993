/** Blocks that are worked out from other blocks panel by panel, and so hold no data of their own. */
import { codedBlock, flaggedCodes, levelsOf } from './coded.ts';
import {
  type DensePanel,
  entriesOf,
  isSparse,
  madeRows,
  mapPanels,
  type NumericArrayType,
  type Panel,
  type RowBlock,
  type SparsePanel,
  sliceRows,
  splitPanel,
} from './panel.ts';
import type { MemoryBudget } from './scratch.ts';
import { SparseRows } from './sparse/sparse-rows.ts';
import { PanelStore } from './stores/panel-store.ts';
import { Workspace } from './workspace.ts';

const PANEL_VALUES = 1 << 16;

/** A number of dense rows that fits in the cache. */
export function cacheRows(cols: number): number {
  return Math.max(1, Math.floor(PANEL_VALUES / Math.max(1, cols)));
}

/** The panels of a block that is known to be dense, cache-sized unless asked otherwise. */
export function densePanels(block: RowBlock, maxRows = cacheRows(block.cols)): Iterable<DensePanel> {
  return block.panels(maxRows);
}

export function sparsePanels(block: RowBlock): Iterable<SparsePanel> {
  return block.panels(PANEL_VALUES) as Iterable<SparsePanel>;
}

/** Dense panels of at most `maxRows`, with those that are shorter than `leastRows` copied together. */
export function* joinedPanels(block: RowBlock, leastRows: number, maxRows: number): Generator<DensePanel> {
  const [{ cols }, workspace] = [block, new Workspace()];
  let joined: DensePanel | undefined;
  let rowsLeft = block.rows;
  for (const panel of densePanels(block, maxRows)) {
    rowsLeft -= panel.rows;
    const type = panel.values.constructor as NumericArrayType;
    if (joined && (type !== joined.values.constructor || joined.rows + panel.rows > Math.min(maxRows, 2 * leastRows))) {
      yield sliceRows(joined, 0, joined.rows);
      joined = undefined;
    }
    if (!joined && (panel.rows >= leastRows || rowsLeft === 0)) yield panel;
    else {
      joined ??= { rows: 0, cols, values: workspace.array(type, Math.min(2 * leastRows, block.rows) * cols) };
      joined.values.set(panel.values.subarray(0, panel.rows * cols), joined.rows * cols);
      joined.rows += panel.rows;
    }
  }
  if (joined) yield sliceRows(joined, 0, joined.rows);
}

/** A dense block with `cols` columns. `convert` makes each panel's values, in memory from the workspace. */
export function mapDense(
  block: RowBlock,
  cols: number,
  convert: (panel: DensePanel, workspace: Workspace) => DensePanel['values'],
): RowBlock {
  return {
    rows: block.rows,
    cols,
    sparse: false,
    entries: block.rows * cols,
    *panels(maxRows) {
      const workspace = new Workspace(); // Not kept, because there may be a block for each of many files.
      for (const panel of densePanels(block, madeRows(block.cols, maxRows))) {
        yield { rows: panel.rows, cols, values: convert(panel, workspace) };
      }
    },
    close: () => block.close(),
  };
}

/** The given columns of a dense block, in the given order. */
export function pickDense(block: RowBlock, columns: Int32Array): RowBlock {
  const { coding } = block;
  if (coding) {
    const levels = levelsOf(coding).transposed().pickRows(Array.from(columns)).transposed().values;
    return codedBlock({ bytes: pickDense(coding.bytes, columns), levels }, block.rows, () => block.close());
  }
  return mapDense(block, columns.length, ({ rows, cols, values }, workspace) => {
    const picked = workspace.array(values.constructor as NumericArrayType, rows * columns.length);
    for (let i = 0, to = 0; i < rows; i++) {
      for (let j = 0, from = i * cols; j < columns.length; j++) picked[to++] = values[from + columns[j]];
    }
    return picked;
  });
}

/** The given columns of a dense block. Those that are −1 are missing in every row. */
export function pickOrMissing(block: RowBlock, columns: number[]): RowBlock {
  return mapDense(block, columns.length, ({ rows, cols, values }, workspace) => {
    const picked = workspace.array<Float64Array>(Float64Array, rows * columns.length);
    for (let i = 0, to = 0; i < rows; i++) {
      for (const j of columns) picked[to++] = j < 0 ? Number.NaN : values[i * cols + j];
    }
    return picked;
  });
}

/**
 * The given columns of a sparse block, in the given order. A column that the block lacks is left empty. They are
 * copied, so the block is closed at once.
 */
export function pickSparse(block: RowBlock, columns: Int32Array, budget: MemoryBudget): RowBlock {
  const places = new Int32Array(block.cols).fill(-1);
  for (const [place, column] of columns.entries()) places[column] = place;
  const rows = new SparseRows(budget, columns.length);
  for (const panel of sparsePanels(block)) rows.addPicked(panel, places);
  block.close();
  return rows.finish();
}

/** The same values as rows of `cols`, of which each of the block's rows holds a whole number. */
export function reshaped(block: RowBlock, cols: number): RowBlock {
  if (cols === block.cols) return block;
  const parts = block.cols / cols;
  return {
    ...mapPanels(block, (panel) => panel),
    rows: block.rows * parts,
    cols,
    inPlace: block.inPlace,
    *panels(maxRows) {
      for (const { rows, values } of densePanels(block, Math.ceil(maxRows / parts))) {
        yield* splitPanel({ rows: rows * parts, cols, values }, maxRows);
      }
    },
  };
}

/** The rows whose flag is 1. Those of a sparse block are copied, and it is closed at once. */
export function flaggedBlock(block: RowBlock, flags: Uint8Array, budget: MemoryBudget): RowBlock {
  if (!flags.includes(0)) return block;
  if (block.coding) return closingWith(flaggedCodes(block.coding, flags, budget), () => block.close());
  if (block.sparse) {
    const kept = new SparseRows(budget, block.cols);
    let row = 0;
    for (const { rows, offsets, indices, values } of sparsePanels(block)) {
      for (let i = 0; i < rows; i++) {
        if (!flags[row++]) continue;
        for (let entry = offsets[i]; entry < offsets[i + 1]; entry++) kept.add(indices[entry], values[entry]);
        kept.endRow();
      }
    }
    block.close();
    return kept.finish();
  }
  function* runs(maxRows: number): Generator<Panel> {
    let start = 0;
    for (const panel of block.panels(maxRows)) {
      const own = flags.subarray(start, start + panel.rows);
      for (let first = own.indexOf(1), end = first; first >= 0; first = own.indexOf(1, end)) {
        for (end = first; own[end]; ) end++;
        yield sliceRows(panel, first, end);
      }
      start += panel.rows;
    }
  }
  const rows = flags.reduce((count, flag) => count + flag, 0);
  const scattered = {
    rows,
    cols: block.cols,
    sparse: false,
    entries: rows * block.cols,
    panels: runs,
    close: () => block.close(),
  };
  return {
    ...scattered,
    panels: (maxRows) => joinedPanels(scattered, Math.min(maxRows, cacheRows(block.cols)), maxRows),
  };
}

function sparsify({ rows, cols, values }: DensePanel): SparsePanel {
  const panel = {
    rows,
    cols,
    offsets: new Int32Array(rows + 1).map((_, row) => row * cols),
    indices: new Int32Array(rows * cols).map((_, entry) => entry % cols),
    values: new Float64Array(rows * cols),
  };
  panel.values.set(values.subarray(0, entriesOf(panel)));
  return panel;
}

/** Blocks one below another. Where the result is sparse, a part may be dense, or narrower than `cols`. */
export function stackBlocks(blocks: RowBlock[], cols: number, sparse: boolean): RowBlock {
  return {
    rows: blocks.reduce((sum, block) => sum + block.rows, 0),
    cols,
    sparse,
    entries: blocks.reduce((sum, block) => sum + block.entries, 0),
    inPlace: blocks.every((block) => block.inPlace),
    *panels(maxRows): Generator<Panel> {
      for (const block of blocks) {
        const step = sparse && !block.sparse ? Math.min(maxRows, cacheRows(cols)) : maxRows;
        for (const panel of block.panels(step)) {
          yield { ...(sparse && !isSparse(panel) ? sparsify(panel) : panel), cols };
        }
      }
    },
    close() {
      for (const block of blocks) block.close();
    },
  };
}

/** The same rows, which stay open when this is closed. */
export function borrowed(block: RowBlock): RowBlock {
  const { rows, cols, sparse, entries, inPlace, coding } = block;
  return { rows, cols, sparse, entries, inPlace, coding, panels: (maxRows) => block.panels(maxRows), close() {} };
}

/** The same rows, with more to do when they are closed. */
export function closingWith(block: RowBlock, close: () => void): RowBlock {
  return {
    ...borrowed(block),
    close() {
      block.close();
      close();
    },
  };
}

/** A dense view that is worked out once, where the result fits in memory. */
export function keptIfRoom(view: RowBlock, budget: MemoryBudget): RowBlock {
  if (view.coding || 8 * view.entries > budget.available) return view;
  const store = new PanelStore(budget, view.cols);
  for (const panel of view.panels(4 * cacheRows(view.cols))) store.append(panel);
  return closingWith(store, () => view.close());
}
