/** The header of NumPy's .npy format: a magic string, a version, and a Python dictionary as text. */
import { InputError } from '../base/errors.ts';
import type { ByteSource } from '../base/storage.ts';
import { damaged, readBytes } from './binary/bytes.ts';

export interface NpyHeader {
  /** Such as `<f8`. A structured type is given as written. */
  dtype: string;
  shape: number[];
  fortranOrder: boolean;
  dataPosition: number;
}

const MAGIC = '\x93NUMPY';
const MAX_HEADER_BYTES = 1 << 20;
const ALIGNMENT = 64;

/** The header of an array in C order. The values follow it directly. */
export function npyHeader(dtype: string, shape: number[]): Uint8Array {
  const tuple = shape.length === 1 ? `${shape[0]},` : shape.join(', ');
  const dictionary = `{'descr': '${dtype}', 'fortran_order': False, 'shape': (${tuple}), }`;
  const start = `${MAGIC}\x01\x00\x00\x00`;
  const size = ALIGNMENT * Math.ceil((start.length + dictionary.length + 1) / ALIGNMENT);
  const bytes = Buffer.from(`${(start + dictionary).padEnd(size - 1)}\n`, 'latin1');
  bytes.writeUInt16LE(size - start.length, 8);
  return bytes;
}

export function readNpyHeader(source: ByteSource): NpyHeader {
  const start = readBytes(source, 0, 12);
  if (start.toString('latin1', 0, 6) !== MAGIC) {
    throw new InputError(
      `${source.name} is not a .npy file. Write it with numpy.save, or name its format with --format.`,
    );
  }
  const version = start[6];
  if (version < 1 || version > 3) throw damaged(source.name, `it declares .npy version ${version}, not 1, 2 or 3`);
  const [position, length] = version === 1 ? [10, start.readUInt16LE(8)] : [12, start.readUInt32LE(8)];
  if (length > MAX_HEADER_BYTES) {
    throw damaged(source.name, `its header declares ${length} bytes, and 1 MiB is the limit`);
  }

  const text = readBytes(source, position, length).toString(version === 3 ? 'utf8' : 'latin1');
  const descr = /['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|(\[.*\]))/.exec(text);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text)?.[1];
  const lengths = /['"]shape['"]\s*:\s*\(([^)]*)\)/
    .exec(text)?.[1]
    .split(',')
    .map((item) => item.trim());
  if (lengths?.at(-1) === '') lengths.pop();
  // Python 2 wrote long integers with a suffix.
  if (!descr || !order || !lengths?.every((item) => /^\d{1,15}L?$/.test(item))) {
    throw damaged(source.name, 'its header does not give a type, an order and a shape');
  }
  return {
    dtype: descr[1] ?? descr[2],
    shape: lengths.map((item) => Number.parseInt(item, 10)),
    fortranOrder: order === 'True',
    dataPosition: position + length,
  };
}
