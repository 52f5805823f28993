/** The inner loops of a Parquet page: its levels and indices, and looking the indices up in a dictionary. */
import type { NumericArray } from '../view.ts';

/**
 * Fills `target` with numbers of `width` bits, which must fit it, from Parquet's hybrid of run lengths and bit packing.
 * Each run starts with a varint. An odd one counts groups of eight packed numbers, and an even one repeats of a number.
 * Returns the least of the numbers, or −1 if the bytes end too soon.
 */
export function unpackHybrid(target: Uint8Array | Uint32Array, bytes: Uint8Array, width: number): number {
  let from = 0;
  /** The number at a bit after `from`, lowest bits first. */
  function numberAt(bit: number): number {
    const at = from + Math.floor(bit / 8);
    const low = bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
    const word = (low >>> (bit & 7)) | ((bytes[at + 4] << 1) << (31 - (bit & 7)));
    return width === 32 ? word : word & ((1 << width) - 1);
  }
  for (let to = 0; to < target.length; ) {
    let header = 0;
    for (let shift = 0, more = true; more; shift += 7, more = bytes[from++] > 127) {
      if (from >= bytes.length || shift > 28) return -1;
      header |= (bytes[from] & 127) << shift;
    }
    const [packed, length] = [header & 1, header >>> 1];
    const count = Math.min(target.length - to, packed ? 8 * length : length);
    const used = Math.ceil(((packed ? count : 1) * width) / 8);
    if (used > bytes.length - from) return -1;
    if (packed) for (let i = 0; i < count; i++) target[to + i] = numberAt(i * width);
    else target.fill(numberAt(0), to, to + count);
    from += used;
    to += count;
  }
  let least = 2 ** 32 - 1;
  for (let i = 0; i < target.length; i++) least = Math.min(least, target[i]);
  return least;
}

/** target[i] = dictionary[indices[i]], both of one type of 4 or 8 bytes. Returns 1, or 0 if an index is too large. */
export function lookUp(target: NumericArray, dictionary: NumericArray, indices: Uint32Array): number {
  for (let i = 0; i < indices.length; i++) {
    if (indices[i] >= dictionary.length) return 0;
    target[i] = dictionary[indices[i]];
  }
  return 1;
}
