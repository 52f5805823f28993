/** Blocks that have the same rows, side by side. */
import { typeOf } from '../base/arrays.ts';
import type { Communicator } from '../comm/communicator.ts';
import { copyInto } from './copy.ts';
import { sum } from './dense.ts';
import { entriesOf, isSparse, type NumericArray, type Panel, type RowBlock, sliceRows } from './panel.ts';
import { placeOf, type Range } from './partition.ts';
import type { MemoryBudget } from './scratch.ts';
import { SparseRows } from './sparse/sparse-rows.ts';
import { PanelStore } from './stores/panel-store.ts';
import { cacheRows, stackBlocks } from './views.ts';
import { Workspace } from './workspace.ts';

/** The same rows of each block, a run at a time. */
function* inStep(blocks: RowBlock[], maxRows: number): Generator<Panel[]> {
  const sources = blocks.map((block) => block.panels(maxRows)[Symbol.iterator]());
  const left: Panel[] = [];
  try {
    for (let row = 0; row < blocks[0].rows; ) {
      for (const [at, source] of sources.entries()) while (!left[at]?.rows) left[at] = source.next().value;
      const rows = Math.min(...left.map((panel) => panel.rows));
      yield left.map((panel) => sliceRows(panel, 0, rows));
      for (const [at, panel] of left.entries()) left[at] = sliceRows(panel, rows, panel.rows);
      row += rows;
    }
  } finally {
    for (const source of sources) source.return?.();
  }
}

function denseJoin(blocks: RowBlock[], cols: number): RowBlock {
  return {
    rows: blocks[0].rows,
    cols,
    sparse: false,
    entries: blocks[0].rows * cols,
    *panels(maxRows) {
      const workspace = new Workspace();
      for (const parts of inStep(blocks, Math.min(maxRows, 16 * cacheRows(cols)))) {
        const [{ rows }] = parts;
        const narrow = parts.every(({ values }) => typeOf(values) === 'Float32Array');
        const values = workspace.array<NumericArray>(narrow ? Float32Array : Float64Array, rows * cols);
        let col = 0;
        for (const part of parts) {
          copyInto(part, values, cols, col);
          col += part.cols;
        }
        yield { rows, cols, values };
      }
    },
    close: stackBlocks(blocks, cols, false).close,
  };
}

function sparseJoin(blocks: RowBlock[], cols: number, budget: MemoryBudget): RowBlock {
  const joined = new SparseRows(budget, cols);
  const sparse = blocks.map((block) => stackBlocks([block], block.cols, true));
  for (const parts of inStep(sparse, 1 << 14)) {
    for (let i = 0; i < parts[0].rows; i++) {
      let col = 0;
      for (const { offsets, indices, values, cols } of parts.filter(isSparse)) {
        for (let entry = offsets[i]; entry < offsets[i + 1]; entry++) joined.add(col + indices[entry], values[entry]);
        col += cols;
      }
      joined.endRow();
    }
  }
  for (const block of blocks) block.close();
  return joined.finish();
}

/** A panel in memory of its own. */
function copyOf(panel: Panel): Panel {
  const { rows, cols } = panel;
  if (!isSparse(panel)) return { rows, cols, values: panel.values.slice(0, entriesOf(panel)) };
  const [first, last] = [panel.offsets[0], panel.offsets[rows]];
  const offsets = panel.offsets.slice(0, rows + 1).map((offset) => offset - first);
  return { rows, cols, offsets, indices: panel.indices.slice(first, last), values: panel.values.slice(first, last) };
}

/** The block with each rank's rows as in `shares`. Only those that belong to another rank are sent. */
async function redivided(
  block: RowBlock,
  shares: Range[],
  comm: Communicator,
  budget: MemoryBudget,
): Promise<RowBlock> {
  const own = await placeOf(block.rows, comm);
  const differs = own.start !== shares[comm.rank].start || own.end !== shares[comm.rank].end;
  if ((await comm.allreduce(Number(differs))) === 0) return block;
  const stores = shares.map(() => new PanelStore(budget, block.cols, block.sparse));
  const outgoing = shares.map((): Panel[] => []);
  let row = own.start;
  for (const panel of block.panels(block.sparse ? 1 << 12 : 4 * cacheRows(block.cols))) {
    for (const [rank, { start, end }] of shares.entries()) {
      const [from, to] = [Math.max(start - row, 0), Math.min(end - row, panel.rows)];
      if (from >= to) continue;
      if (rank === comm.rank) stores[rank].append(sliceRows(panel, from, to));
      else outgoing[rank].push(copyOf(sliceRows(panel, from, to)));
    }
    row += panel.rows;
  }
  block.close();
  for (const [rank, panels] of (await comm.alltoall(outgoing)).entries())
    for (const panel of panels) stores[rank].append(panel);
  return stackBlocks(stores, block.cols, block.sparse);
}

/** All ranks call it together. The rows are divided as the first block's are. One sparse block makes the whole sparse. */
export async function sideBySide(given: RowBlock[], comm: Communicator, budget: MemoryBudget): Promise<RowBlock> {
  const shares = await comm.allgather(await placeOf(given[0].rows, comm));
  const blocks = [];
  for (const block of given) blocks.push(await redivided(block, shares, comm, budget));
  const cols = sum(blocks.map((block) => block.cols));
  return blocks.some(({ sparse }) => sparse) ? sparseJoin(blocks, cols, budget) : denseJoin(blocks, cols);
}
