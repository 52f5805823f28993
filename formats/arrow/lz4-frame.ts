/** The LZ4 frame format, which Feather files have by default. A block may refer to those before it. */
import { kernels } from '../../kernels/index.ts';
import type { Workspace } from '../../matrix/workspace.ts';

const FRAME = 0x184d2204;
const [BLOCK_CHECKSUMS, CONTENT_SIZE] = [0x10, 0x08];

/** Gives at most `most` bytes, in `room`, or throws. */
export function decompressLz4Frame(packed: Uint8Array, most: number, room: Workspace): Uint8Array {
  const view = new DataView(packed.buffer, packed.byteOffset, packed.length);
  if (view.getUint32(0, true) !== FRAME) throw new Error('it is not an LZ4 stream');
  const flags = packed[4];
  const target = room.array<Uint8Array>(Uint8Array, most);
  let [from, to] = [flags & CONTENT_SIZE ? 15 : 7, 0];
  for (let header = view.getInt32(from, true); header !== 0; header = view.getInt32(from, true)) {
    const [stored, length] = [header < 0, header & 0x7fffffff];
    const block = packed.subarray(from + 4, from + 4 + length);
    if (stored) target.set(block, to);
    to = stored ? to + block.length : kernels.decompressLz4(target, block, to);
    if (to < 0) throw new Error('it is not an LZ4 stream');
    from += 4 + length + (flags & BLOCK_CHECKSUMS ? 4 : 0);
  }
  return target.subarray(0, to);
}
