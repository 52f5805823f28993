/** Fixed masks: columns of a field that are missing in every row, such as land in a sea temperature. */
import { InputError } from '../base/errors.ts';
import type { RowBlock } from '../matrix/panel.ts';
import { densePanels, keptIfRoom, pickDense } from '../matrix/views.ts';
import type { Dataset, ReadContext } from './dataset.ts';

/** 1 for each column that has a value on this rank. Where the first row is whole, no more is read. */
function columnsWithValues(block: RowBlock): Uint8Array {
  const present = new Uint8Array(block.cols);
  const suspects = new Int32Array(block.cols).map((_, col) => col);
  let count = suspects.length;
  for (const { rows, cols, values } of densePanels(block)) {
    for (let row = 0; row < rows && count > 0; row++) {
      let remaining = 0;
      for (let i = 0; i < count; i++) {
        if (Number.isNaN(values[row * cols + suspects[i]])) suspects[remaining++] = suspects[i];
        else present[suspects[i]] = 1;
      }
      count = remaining;
    }
    if (count === 0) break;
  }
  return present;
}

export async function withoutMasked(dataset: Dataset, name: string, { comm, budget }: ReadContext): Promise<Dataset> {
  const { block, notices } = dataset;
  if (block.sparse) return dataset;
  const present = columnsWithValues(block);
  await comm.allreduce(present, { op: 'max' });
  if (!present.includes(0)) return dataset;
  const kept = new Int32Array(block.cols).map((_, col) => col).filter((col) => present[col]);
  if (kept.length === 0) {
    throw new InputError(
      `Every value in ${name} is missing. Check that it was written, or choose another with --dataset.`,
    );
  }
  const notice = `Left out ${block.cols - kept.length} of ${block.cols} columns that are missing in every row (a fixed mask).`;
  return {
    ...dataset,
    block: keptIfRoom(pickDense(block, kept), budget),
    mask: { width: block.cols, kept },
    notices: [...notices, notice],
  };
}
