/** The inner loops of Blosc, in which most Zarr 2 chunks come: LZ4's block format, and undoing a shuffle. */

const MIN_MATCH = 4;

/** Unpacks one block into `target` from `first` on: literals, and copies of what is before. Returns its end, or −1. */
export function decompressLz4(target: Uint8Array, packed: Uint8Array, first: number): number {
  let [from, to] = [0, first];
  /** A length of 15 goes on in further bytes, up to the first that is not 255. */
  function extended(start: number): number {
    let length = start;
    for (let more = start === 15; more && from < packed.length; more = packed[from++] === 255) length += packed[from];
    return length;
  }
  while (from < packed.length) {
    const token = packed[from++];
    const literals = extended(token >> 4);
    if (from + literals > packed.length || to + literals > target.length) return -1;
    for (const end = to + literals; to < end; ) target[to++] = packed[from++];
    if (from === packed.length) break;
    if (from + 2 > packed.length) return -1;
    const distance = packed[from++] + 256 * packed[from++];
    const length = MIN_MATCH + extended(token & 15);
    if (distance === 0 || distance > to || to + length > target.length) return -1;
    for (const end = to + length; to < end; to++) target[to] = target[to - distance];
  }
  return to;
}

/** `shuffled` has the first byte of every element of `size` bytes, then the second, and so on. Spare bytes stay last. */
export function unshuffle(target: Uint8Array, shuffled: Uint8Array, size: number): void {
  const count = Math.floor(target.length / size);
  for (let byte = 0; byte < size; byte++) {
    for (let i = 0; i < count; i++) target[i * size + byte] = shuffled[byte * count + i];
  }
  target.set(shuffled.subarray(count * size), count * size);
}

/** `planes` has the lowest bit of every byte of `target`, then the next, and so on. Its length is a multiple of 8. */
export function unshuffleBits(target: Uint8Array, planes: Uint8Array): void {
  const length = target.length / 8;
  for (let i = 0; i < target.length; i++) {
    let byte = 0;
    for (let bit = 0; bit < 8; bit++) byte |= ((planes[bit * length + (i >> 3)] >> (i & 7)) & 1) << bit;
    target[i] = byte;
  }
}
