/** CSR, as scipy.sparse.save_npz stores it without compression. */
import { bytesOf } from '../../base/storage.ts';
import { npyHeader } from '../npy-header.ts';
import { type Write, ZipWriter } from './zip-writer.ts';

type Append = (bytes: Uint8Array) => void;

/** Each array is appended to, in any order, until it is full: `indices` in int32, and `data` in float64. */
export function csrWriter(
  write: Write,
  { rows, cols, entries }: { rows: number; cols: number; entries: number },
  offsetType: '<i4' | '<i8',
): { indptr: Append; indices: Append; data: Append; finish(): void } {
  const zip = new ZipWriter(write);
  const array = (name: string, dtype: string, shape: number[]): Append => {
    const header = npyHeader(dtype, shape);
    const append = zip.member(`${name}.npy`, header.length + Number(dtype.slice(2)) * (shape[0] ?? 1));
    append(header);
    return append;
  };
  array('format', '|S3', [])(Buffer.from('csr'));
  array('shape', '<i8', [2])(bytesOf(BigInt64Array.from([rows, cols], BigInt)));
  return {
    indptr: array('indptr', offsetType, [rows + 1]),
    indices: array('indices', '<i4', [entries]),
    data: array('data', '<f8', [entries]),
    finish: () => zip.finish(),
  };
}
