/** A CSR matrix that is read from its file on each pass, since a copy costs more than several passes do. */
import { kernels } from '../../kernels/index.ts';
import { type RowBlock, splitPanel } from '../../matrix/panel.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { FileWindow, SHORT_BLOCK_BYTES, staysMapped } from '../../matrix/stores/file-window.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { type Batch, batchesOf, type Share, type SparseArrays } from './sparse-lines.ts';
import { StoredVector, type Vector } from './vector.ts';

function isMappable(vector: Vector): vector is StoredVector {
  return vector instanceof StoredVector && vector.mappable;
}

/** Gives nothing for rows that must be unpacked or sorted, or that are so few that a copy is cheaper than mapping them. */
export function rowsInPlace(matrix: SparseArrays, share: Share, budget: MemoryBudget): RowBlock | undefined {
  const { name, cols, outer, inner, values } = matrix;
  if (!(outer instanceof StoredVector && isMappable(inner) && isMappable(values))) return undefined;
  const [rows, entries] = [share.lines, share.entries].map(({ start, end }) => end - start);
  const bytes = entries * (inner.element.size + values.element.size);
  if (inner.element.type !== Int32Array || bytes <= Math.min(SHORT_BLOCK_BYTES, budget.available)) return undefined;

  const batches = (): Iterable<Batch> => batchesOf(name, outer.reader(), share);
  const readIndices = inner.reader() as (start: number, count: number) => Int32Array;
  for (const { start, offsets } of batches()) {
    if (!kernels.rowsInOrder(offsets, readIndices(start, offsets[offsets.length - 1]), cols)) return undefined;
  }
  const kept = staysMapped(bytes, budget)
    ? [inner, values].map(
        (each) => new FileWindow(each.source, each.positionOf(share.entries.end - 1) + each.element.size),
      )
    : undefined;
  return {
    rows,
    cols,
    sparse: true,
    entries,
    *panels(maxRows) {
      const windows = kept ?? [inner, values].map(({ source }) => new FileWindow(source));
      const [readers, widened] = [[inner, values].map((vector, at) => vector.reader(windows[at])), new Workspace()];
      try {
        for (const { start, offsets } of batches()) {
          const count = offsets.length - 1;
          const [indices, stored] = readers.map((read) => read(start, offsets[count]));
          const wide = widened.converted<Float64Array>(stored, Float64Array);
          yield* splitPanel({ rows: count, cols, offsets, indices: indices as Int32Array, values: wide }, maxRows);
        }
      } finally {
        if (!kept) for (const window of windows) window.close();
      }
    },
    close() {
      for (const window of kept ?? []) window.close();
    },
  };
}
