/** The compression of Parquet pages. */
import * as zlib from 'node:zlib';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { decompressLz4, decompressLz4Raw, decompressZstd } from 'hyparquet-compressors';
import { InputError } from '../../base/errors.ts';
import { kernels } from '../../kernels/index.ts';
import type { Workspace } from '../../matrix/workspace.ts';
import { type Decompress, loadZstd, withZlib } from '../binary/zstd.ts';
import { cursorOver } from './footer.ts';

function decompressSnappy(packed: Uint8Array, size: number, room: Workspace): Uint8Array {
  const cursor = cursorOver(packed);
  const bytes = room.array<Uint8Array>(Uint8Array, size);
  if (readVarInt(cursor) === size && kernels.decompressSnappy(bytes, packed.subarray(cursor.offset))) return bytes;
  throw new Error('it is not a Snappy stream');
}

export const ZSTANDARD = 6;
let fastestZstd: Promise<Decompress> | undefined;

/** By their numbers in parquet.thrift. */
const CODECS: { name: string; decompress?: Decompress }[] = [
  { name: 'none', decompress: (packed) => packed },
  { name: 'Snappy', decompress: decompressSnappy },
  { name: 'gzip', decompress: withZlib(zlib.gunzipSync) },
  { name: 'LZO' },
  { name: 'Brotli', decompress: withZlib(zlib.brotliDecompressSync) },
  { name: 'LZ4', decompress: decompressLz4 },
  {
    name: 'Zstandard',
    decompress: (packed) => decompressZstd(packed),
  },
  { name: 'LZ4', decompress: decompressLz4Raw },
];

/** Finds the fastest way to unpack these codecs. Without it they are unpacked all the same. */
export async function prepareCodecs(codecs: number[]): Promise<void> {
  if (!codecs.includes(ZSTANDARD)) return;
  fastestZstd ??= loadZstd();
  CODECS[ZSTANDARD].decompress = await fastestZstd;
}

export function codecName(codec: number): string {
  return CODECS[codec]?.name ?? `codec ${codec}`;
}

export function decompress(file: string, codec: number, packed: Uint8Array, size: number, room: Workspace): Uint8Array {
  const unpack = CODECS[codec]?.decompress;
  if (!unpack) {
    throw new InputError(
      `${file} is compressed with ${codecName(codec)}, which is not available. Write it with Snappy, Zstandard or gzip.`,
    );
  }
  const bytes = size === 0 ? packed.subarray(0, 0) : unpack(packed, size, room);
  if (bytes.length !== size) throw new Error(`it has ${bytes.length} bytes, not ${size}`);
  return bytes;
}
