import { closingWith } from '../matrix/views.ts';
import type { Dataset } from './dataset.ts';

/** Calls `close` when the dataset's block is closed, or at once if the dataset cannot be read. */
export async function closingWithDataset(close: () => void, read: () => Dataset | Promise<Dataset>): Promise<Dataset> {
  try {
    const dataset = await read();
    return { ...dataset, block: closingWith(dataset.block, close) };
  } catch (error) {
    close();
    throw error;
  }
}
