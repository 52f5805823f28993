/** A matrix that a library call was given: as a dataset, and as a file for ranks in other processes. */

import { byteWindows, typeOf } from '../base/arrays.ts';
import { appender, type ByteSink } from '../base/storage.ts';
import { STEP_BYTES, type Steps } from '../base/time-slice.ts';
import { blockOf, isSparse, type NumericArray, type Panel, sliceRows } from '../matrix/panel.ts';
import { evenShare } from '../matrix/partition.ts';
import { selectColumns, selectsColumns } from './columns.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import { npyHeader } from './npy-header.ts';
import { csrWriter } from './npz/csr-writer.ts';
import { transposed, withColumns } from './rearrange.ts';
import { checkSelection, selectFrom } from './selection/dataset.ts';

const NAME = 'the matrix';

export interface MemoryInput {
  panel: Panel;
  /** Where each rank holds its own rows and not the whole: a checksum of every rank's. */
  parts?: string[];
}

/** The arrays that hold a panel. */
export function arraysOf(panel: Panel): NumericArray[] {
  return isSparse(panel) ? [panel.offsets, panel.indices, panel.values] : [panel.values];
}

export function bytesIn(panel: Panel): number {
  return arraysOf(panel).reduce((total, { byteLength }) => total + byteLength, 0);
}

/** This rank's rows. */
export async function openInMemory({ panel, parts }: MemoryInput, context: ReadContext): Promise<Dataset> {
  const { comm, budget, options } = context;
  const { start, end } = evenShare(panel.rows, comm.size, comm.rank);
  const block = blockOf(parts ? panel : sliceRows(panel, start, end));
  const whole = await selectFrom(NAME, { block, format: 'memory', notices: [], details: {} }, context);
  await checkSelection(NAME, [whole], context);
  const chosen = selectsColumns(options)
    ? withColumns(whole, selectColumns(whole.columnNames, whole.block.cols, options), budget)
    : whole;
  return options.transpose ? transposed(chosen, context) : chosen;
}

/** NumPy's name for the type, such as `<f4` for Float32Array. */
function dtypeOf(values: NumericArray): string {
  return `<${typeOf(values)[0].toLowerCase()}${values.BYTES_PER_ELEMENT}`;
}

function* appendAll(append: (bytes: Uint8Array) => void, values: ArrayBufferView): Steps {
  for (const piece of byteWindows(values, STEP_BYTES)) yield append(piece);
}

/** As a .npy file, or if it is sparse as SciPy's .npz. */
export function* writePanel(panel: Panel, { write }: ByteSink): Steps {
  if (!isSparse(panel)) {
    const append = appender(write);
    append(npyHeader(dtypeOf(panel.values), [panel.rows, panel.cols]));
    return yield* appendAll(append, panel.values);
  }
  const { indptr, indices, data, finish } = csrWriter(write, { ...panel, entries: panel.values.length }, '<i4');
  yield* appendAll(indptr, panel.offsets);
  yield* appendAll(indices, panel.indices);
  yield* appendAll(data, panel.values);
  finish();
}
