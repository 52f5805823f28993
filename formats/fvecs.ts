/** The vectors of the nearest-neighbour benchmarks. Each is its length in 32 bits, and then its values. */
import type { RowBlock } from '../matrix/panel.ts';
import { evenShare } from '../matrix/partition.ts';
import { densePanels, mapDense } from '../matrix/views.ts';
import { storedBlock } from './binary/array.ts';
import { damaged, readBytes, requireBytes } from './binary/bytes.ts';
import { elementOf } from './binary/elements.ts';
import { copyBox } from './binary/strided.ts';
import type { Reader } from './dataset.ts';

const LENGTH_BYTES = 4;
const TYPES: Record<string, string> = { f: '<f4', i: '<i4', b: '|u1' };

/** `first` is the number of vectors before the block's. */
function checkLengths(name: string, stored: RowBlock, cols: number, first: number): void {
  let row = first;
  for (const { rows, values } of densePanels(stored)) {
    const bytes = new DataView(values.buffer, values.byteOffset, values.byteLength);
    for (let i = 0; i < rows; i++, row++) {
      const length = bytes.getInt32(i * stored.cols * values.BYTES_PER_ELEMENT, true);
      if (length !== cols) throw damaged(name, `vector ${row} (counting from 0) has the length ${length}, not ${cols}`);
    }
  }
}

export const readFvecs: Reader = async (source, { comm, budget, options }) => {
  const { name, size } = source;
  const letter = /(?:^|\.)([fib])vecs(\.gz)?$/i.exec(options.format ?? name)?.[1] ?? 'f';
  const element = elementOf(TYPES[letter.toLowerCase()]);
  const cols = readBytes(source, 0, LENGTH_BYTES).readInt32LE();
  if (cols < 1) throw damaged(name, `its first vector has the length ${cols}`);
  const stride = LENGTH_BYTES + cols * element.size;
  requireBytes(source, Math.ceil(size / stride) * stride);
  const { start, end } = evenShare(size / stride, comm.size, comm.rank);
  // With the lengths as further columns, the rows lie one after another and can be mapped.
  const layout = { element, position: start * stride, rows: end - start, cols: stride / element.size };
  const stored = storedBlock(source, layout, budget);
  checkLengths(name, stored, cols, start);
  const block = mapDense(stored, cols, ({ rows, values }, workspace) => {
    const vectors = workspace.array(element.type, rows * cols);
    const from = { values, offset: stored.cols - cols, strides: [stored.cols, 1] };
    copyBox(from, { values: vectors, offset: 0, strides: [cols, 1] }, [rows, cols]);
    return vectors;
  });
  return { block, format: 'fvecs', notices: [], details: { type: element.name } };
};
