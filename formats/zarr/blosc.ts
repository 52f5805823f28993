/** Blosc 1's container: blocks that are shuffled, split by the bytes of their elements, and then compressed. */
import { inflateSync } from 'node:zlib';
import { kernels } from '../../kernels/index.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { type Decompress, withZlib } from '../binary/zstd.ts';

const HEADER_BYTES = 16;
const [SHUFFLED, STORED, BITS_SHUFFLED, UNSPLIT] = [1, 2, 4, 16];
const [MAX_SPLITS, LEAST_SPLIT_BYTES] = [16, 128];
const FAR = 8191;

/** Returns whether it filled `target` exactly. */
type Fill = (target: Uint8Array, packed: Uint8Array) => boolean;

/** A control byte under 32 counts literals. Any other has the start of a copy's length and of its distance. */
function fillByBloscLz(target: Uint8Array, packed: Uint8Array): boolean {
  let [from, to] = [0, 0];
  while (from < packed.length && to < target.length) {
    const control = packed[from] & (from++ === 0 ? 31 : 255);
    if (control < 32) {
      for (let left = control + 1; left > 0; left--) target[to++] = packed[from++];
      continue;
    }
    let length = 2 + (control >> 5);
    for (let more = length === 9; more; more = packed[from++] === 255) length += packed[from];
    let distance = 256 * (control & 31) + packed[from++];
    if (distance === FAR) distance += 256 * packed[from++] + packed[from++];
    if (!(distance < to && to + length <= target.length)) return false;
    for (const end = to + length; to < end; to++) target[to] = target[to - distance - 1];
  }
  return from === packed.length && to === target.length;
}

function fillBySnappy(target: Uint8Array, packed: Uint8Array): boolean {
  return kernels.decompressSnappy(target, packed.subarray(packed.findIndex((byte) => byte < 128) + 1)) === 1;
}

function fillBy(decompress: Decompress, room: Workspace): Fill {
  return (target, packed) => {
    const bytes = decompress(packed, target.length, room);
    if (bytes.length === target.length) target.set(bytes);
    return bytes.length === target.length;
  };
}

/** Bits are shuffled only in a block whose elements come in eights. It overwrites `shuffled`. */
function unshuffleBits(target: Uint8Array, shuffled: Uint8Array, size: number): void {
  const count = Math.floor(target.length / size);
  target.set(shuffled);
  if (count % 8 > 0) return;
  for (let start = 0; start < count * size; start += count) {
    kernels.unshuffleBits(shuffled.subarray(start, start + count), target.subarray(start, start + count));
  }
  kernels.unshuffle(target, shuffled, size);
}

/** Each stream follows its length, and is as it was if packing saved nothing. */
function fillStreams(target: Uint8Array, streams: number, frame: Buffer, start: number, fill: Fill): void {
  const length = target.length / streams;
  for (let at = start, to = 0; to < target.length; to += length) {
    const end = at + 4 + frame.readUInt32LE(at);
    const [part, packed] = [target.subarray(to, to + length), frame.subarray(at + 4, end)];
    if (packed.length === length) part.set(packed);
    else if (!fill(part, packed)) throw new Error('a block of Blosc cannot be unpacked');
    at = end;
  }
}

export function bloscWith(zstd: Decompress): Decompress {
  const [staging, spare] = [new Workspace(), new Workspace()];
  const fillByLz4: Fill = (target, packed) => kernels.decompressLz4(target, packed, 0) === target.length;
  const fills = [fillByBloscLz, fillByLz4, fillBySnappy, fillBy(withZlib(inflateSync), spare), fillBy(zstd, spare)];
  return (packed, most, room) => {
    const frame = Buffer.from(packed.buffer, packed.byteOffset, packed.length);
    const [version, , flags, size] = frame;
    const [total, blockBytes, packedBytes] = [4, 8, 12].map((at) => frame.readUInt32LE(at));
    const fill = fills[flags >> 5];
    if (version > 2 || !fill || size === 0 || blockBytes === 0 || total > most || packedBytes > frame.length) {
      throw new Error('it is not a whole frame of Blosc');
    }
    if (flags & STORED) return packed.subarray(HEADER_BYTES, HEADER_BYTES + total);
    const bytes = room.array<Uint8Array>(Uint8Array, total);
    const splittable = !(flags & UNSPLIT) && size <= MAX_SPLITS && blockBytes / size >= LEAST_SPLIT_BYTES;
    const undo = flags & SHUFFLED && size > 1 ? kernels.unshuffle : flags & BITS_SHUFFLED ? unshuffleBits : undefined;
    for (let index = 0; index * blockBytes < total; index++) {
      const block = bytes.subarray(index * blockBytes, (index + 1) * blockBytes);
      const target = undo ? staging.array<Uint8Array>(Uint8Array, block.length) : block;
      const streams = splittable && block.length === blockBytes ? size : 1;
      fillStreams(target, streams, frame, frame.readUInt32LE(HEADER_BYTES + 4 * index), fill);
      undo?.(block, target, size);
    }
    return bytes;
  };
}
