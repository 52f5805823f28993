/** Snappy's raw format, in which Parquet pages usually come: literals, and copies of earlier output. */

/** The bytes that follow a copy's tag and give its distance, by the tag's kind. Kind 0 is a literal. */
const DISTANCE_BYTES = [0, 1, 2, 4];

/** Unpacks the elements that follow the stream's length. Returns 1 if they fill `target` exactly, and 0 if not. */
export function decompressSnappy(target: Uint8Array, packed: Uint8Array): number {
  let [from, to] = [0, 0];
  while (from < packed.length) {
    const tag = packed[from++];
    const kind = tag & 3;
    const operandBytes = kind ? DISTANCE_BYTES[kind] : Math.max(0, (tag >> 2) - 59);
    if (from + operandBytes > packed.length) return 0;
    let operand = 0;
    for (let i = 0; i < operandBytes; i++) operand += packed[from++] * (1 << (8 * i));
    if (kind === 0) {
      const length = 1 + (operandBytes ? operand : tag >> 2);
      if (from + length > packed.length || to + length > target.length) return 0;
      if (length > 32) target.set(packed.subarray(from, from + length), to);
      else for (let i = 0; i < length; i++) target[to + i] = packed[from + i];
      from += length;
      to += length;
    } else {
      const length = kind === 1 ? 4 + ((tag >> 2) & 7) : 1 + (tag >> 2);
      const distance = kind === 1 ? 256 * (tag >> 5) + operand : operand;
      if (distance === 0 || distance > to || to + length > target.length) return 0;
      for (const end = to + length; to < end; to++) target[to] = target[to - distance];
    }
  }
  return Number(to === target.length);
}
