/** The compression of Parquet pages. */
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { InputError } from '../../base/errors.ts';
import { kernels } from '../../kernels/index.ts';
import type { Workspace } from '../../matrix/workspace.ts';
import { type Decompress, loadZstd, withZlib } from '../binary/zstd.ts';
import { cursorOver } from './bits.ts';

export interface Codec {
  name: string;
  /** Gives exactly so many bytes, or throws. */
  decompress: Decompress;
}

function decompressSnappy(packed: Uint8Array, size: number, room: Workspace): Uint8Array {
  const cursor = cursorOver(packed);
  const bytes = room.array<Uint8Array>(Uint8Array, size);
  if (readVarInt(cursor) === size && kernels.decompressSnappy(bytes, packed.subarray(cursor.offset))) return bytes;
  throw new Error('it is not a Snappy stream');
}

function decompressLz4(packed: Uint8Array, size: number, room: Workspace): Uint8Array {
  const bytes = room.array<Uint8Array>(Uint8Array, size);
  if (kernels.decompressLz4(bytes, packed, 0) === size) return bytes;
  throw new Error('it is not an LZ4 stream');
}

/** Hadoop puts the unpacked and the packed length before each block. Other writers gave this codec one bare block. */
function decompressHadoopLz4(packed: Uint8Array, size: number, room: Workspace): Uint8Array {
  const { view } = cursorOver(packed);
  const bytes = room.array<Uint8Array>(Uint8Array, size);
  let [from, to] = [0, 0];
  while (from + 8 <= packed.length) {
    const [end, next] = [to + view.getUint32(from), from + 8 + view.getUint32(from + 4)];
    if (kernels.decompressLz4(bytes, packed.subarray(from + 8, next), to) !== end) break;
    [from, to] = [next, end];
  }
  return from === packed.length && to === size ? bytes : decompressLz4(packed, size, room);
}

/** By their numbers in parquet.thrift. */
const CODECS: [name: string, load?: () => Decompress | Promise<Decompress>][] = [
  ['none', () => (packed) => packed],
  ['Snappy', () => decompressSnappy],
  ['gzip', () => withZlib(gunzipSync)],
  ['LZO'],
  ['Brotli', () => withZlib(brotliDecompressSync)],
  ['LZ4', () => decompressHadoopLz4],
  ['Zstandard', loadZstd],
  ['LZ4', () => decompressLz4],
];

/** One that is not available is refused only when a page needs it, since each column has its own. */
export async function loadCodec(file: string, number: number): Promise<Codec> {
  const [name, load] = CODECS[number] ?? [`codec ${number}`];
  const unpack = await load?.();
  const decompress: Decompress = (packed, size, room) => {
    if (!unpack) {
      const remedy = 'Write it with Snappy, Zstandard or gzip.';
      throw new InputError(`${file} is compressed with ${name}, which is not available. ${remedy}`);
    }
    const bytes = size === 0 ? packed.subarray(0, 0) : unpack(packed, size, room);
    if (bytes.length !== size) throw new Error(`it has ${bytes.length} bytes, not ${size}`);
    return bytes;
  };
  return { name, decompress };
}
