/** Parquet's mix of run lengths and bit packing, for levels and dictionary indices. */
import { readVarInt } from 'hyparquet/src/thrift.js';
import { type Cursor, cursorOver } from './footer.ts';

type Integers = Uint8Array | Int32Array;

/** Fills target[from] up to target[to] from the bits at the cursor, lowest first. */
function unpackBits({ view, offset }: Cursor, width: number, target: Integers, from: number, to: number): void {
  const mask = width === 32 ? -1 : (1 << width) - 1;
  // One word holds a value wherever it starts in a byte, unless the value is wide or the bytes are about to end.
  const quick =
    width > 25 ? from : Math.min(to, from + Math.floor((8 * (view.byteLength - offset - 4)) / (width || 1)));
  let [i, bit] = [from, 0];
  for (; i < quick; i++, bit += width) target[i] = (view.getInt32(offset + (bit >>> 3), true) >>> (bit & 7)) & mask;
  for (; i < to; i++) {
    let value = 0;
    for (let j = 0; j < width; j++, bit++) value |= ((view.getUint8(offset + (bit >>> 3)) >> (bit & 7)) & 1) << j;
    target[i] = value;
  }
}

/**
 * Fills `target` with numbers of `width` bits. hyparquet's own decoder trusts the length of a run, and so
 * spins on damaged input.
 * @returns their common value if they were one run, as levels usually are.
 */
export function decodeHybrid(bytes: Uint8Array, width: number, target: Integers): number | undefined {
  if (!(width <= 32)) throw new Error(`a width of ${width} bits`);
  const cursor = cursorOver(bytes);
  for (let filled = 0; filled < target.length; ) {
    const header = readVarInt(cursor);
    const [packed, count] = [header & 1, header >>> 1];
    const end = Math.min(target.length, filled + (packed ? 8 * count : count));
    if (packed) {
      unpackBits(cursor, width, target, filled, end);
      cursor.offset += count * width;
    } else {
      let value = 0;
      for (let shift = 0; shift < width; shift += 8) value |= cursor.view.getUint8(cursor.offset++) << shift;
      target.fill(value, filled, end);
      if (end - filled === target.length) return value;
    }
    filled = end;
  }
  return undefined;
}
