/** Zstandard, by the fastest means that this host has. */
import * as zlib from 'node:zlib';
import { decompressZstd } from 'hyparquet-compressors';
import { loadFirst } from '../../base/shared-library.ts';
import type { Workspace } from '../../matrix/workspace.ts';

/** Gives at most `most` bytes, perhaps in `room`, or throws. */
export type Decompress = (packed: Uint8Array, most: number, room: Workspace) => Uint8Array;

export function withZlib(unpack: typeof zlib.gunzipSync): Decompress {
  return (packed, most) => unpack(packed, { maxOutputLength: most, chunkSize: Math.max(most + 1, 64) });
}

/** The system's library is many times faster than JavaScript, and nearly every Linux has it. */
async function loadSystemZstd(): Promise<Decompress> {
  const { library } = await loadFirst(['libzstd.so.1', 'libzstd.1.dylib', '/opt/homebrew/lib/libzstd.1.dylib']);
  const unpack = library.func('size_t ZSTD_decompress(void *target, size_t room, const void *packed, size_t size)');
  return (packed, most, room) => {
    const bytes = room.array<Uint8Array>(Uint8Array, most);
    const size = Number(unpack(bytes, most, packed, packed.length));
    if (size <= most) return bytes.subarray(0, size);
    throw new Error('it is not a Zstandard stream');
  };
}

/** Node has Zstandard from version 22.15. */
export async function loadZstd(): Promise<Decompress> {
  const { zstdDecompressSync } = zlib as { zstdDecompressSync?: typeof zlib.gunzipSync };
  if (zstdDecompressSync) return withZlib(zstdDecompressSync);
  return loadSystemZstd().catch(() => (packed) => decompressZstd(packed));
}
