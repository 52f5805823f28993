import type { ByteSource } from '../../base/storage.ts';
import { readBytes } from '../binary/bytes.ts';

/** Where an HDF5 file starts. That may be after a block of the user's own, of 512 bytes or any higher power of two. */
export function superblockOf(source: ByteSource): number | undefined {
  for (let position = 0; position + 8 <= Math.min(source.size, 2 ** 24); position = Math.max(512, 2 * position)) {
    if (readBytes(source, position, 8).toString('latin1') === '\x89HDF\r\n\x1a\n') return position;
  }
  return undefined;
}
