import type { Dense } from './dense.ts';
import { DistributedMatrix } from './distributed.ts';
import { mapPanels } from './panel.ts';
import { unchanged, widen } from './standardize.ts';
import { transposeBlock } from './transpose.ts';
import { Workspace } from './workspace.ts';

/**
 * Aᵀ, for the methods whose cost is the square of the width. What is stored stays as sparse as A, and is made dense and
 * standardized a panel at a time. The caller closes its block.
 */
export async function transposed(a: DistributedMatrix): Promise<DistributedMatrix> {
  const { shift, factor } = a.standardization;
  const stored = await DistributedMatrix.of(a.context, await transposeBlock(a.comm, a.block, a.context.budget));
  const space = new Workspace();
  const block = mapPanels(stored.block, (panel, start): Dense => {
    const rows = widen(space.take(panel.rows, panel.cols), panel, unchanged(panel.cols));
    for (let i = 0; i < rows.rows; i++) {
      const [row, j] = [rows.row(i), stored.shape.firstRow + start + i];
      for (let c = 0; c < row.length; c++) row[c] = (row[c] - shift[j]) * factor[j];
    }
    return rows;
  });
  return DistributedMatrix.of(a.context, { ...block, sparse: false, entries: block.rows * block.cols });
}
