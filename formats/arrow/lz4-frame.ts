/** The LZ4 frame format, which Feather files have by default. A block may refer to those before it. */

const FRAME = 0x184d2204;
const [BLOCK_CHECKSUMS, CONTENT_SIZE] = [0x10, 0x08];
const LEAST_MATCH = 4;
/** Below this, a loop is quicker than a call. */
const SHORT_COPY = 32;

/** Unpacks to `target` from position `to` on, and returns where it ended. */
function unpackBlock(block: Uint8Array, target: Uint8Array, to: number): number {
  let [from, at] = [0, to];
  const extended = (length: number): number => {
    let total = length;
    for (let more = length === 15 ? 255 : 0; more === 255; total += more) more = block[from++];
    return total;
  };
  while (from < block.length) {
    const token = block[from++];
    const literals = extended(token >> 4);
    if (!(from + literals <= block.length && at + literals <= target.length)) break;
    if (literals < SHORT_COPY) for (let i = 0; i < literals; i++) target[at + i] = block[from + i];
    else target.set(block.subarray(from, from + literals), at);
    from += literals;
    at += literals;
    if (from === block.length) return at;
    const distance = block[from++] | (block[from++] << 8);
    const end = at + extended(token & 15) + LEAST_MATCH;
    if (!(distance > 0 && distance <= at && end <= target.length)) break;
    for (; at < end; at++) target[at] = target[at - distance];
  }
  throw new Error('it is not an LZ4 stream');
}

export function unpackLz4Frame(packed: Buffer, target: Uint8Array): void {
  if (packed.readUInt32LE() !== FRAME) throw new Error('it is not an LZ4 stream');
  const flags = packed[4];
  let [from, to] = [flags & CONTENT_SIZE ? 15 : 7, 0];
  for (let header = packed.readInt32LE(from); header !== 0; header = packed.readInt32LE(from)) {
    const [stored, length] = [header < 0, header & 0x7fffffff];
    const block = packed.subarray(from + 4, from + 4 + length);
    if (stored) target.set(block, to);
    to = stored ? to + length : unpackBlock(block, target, to);
    from += 4 + length + (flags & BLOCK_CHECKSUMS ? 4 : 0);
  }
  if (to !== target.length) throw new Error(`it has ${to} bytes, not ${target.length}`);
}
