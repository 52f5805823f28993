/** Zarr's codecs from bytes to bytes. They do not wait for anything, so that labels can be read as they are asked for. */
import { crc32, gunzipSync, inflateSync } from 'node:zlib';
import { InputError } from '../../base/errors.ts';
import { kernels } from '../../kernels/index.ts';
import { Workspace } from '../../matrix/workspace.ts';
import type { Json } from '../binary/json.ts';
import { type Decompress, withZlib } from '../binary/zstd.ts';
import { bloscWith } from './blosc.ts';

export interface Codec {
  /** Without the prefix `numcodecs.`. */
  name: string;
  configuration: Json;
}

export const CHECKSUM_BYTES = 4;
/** They round the values as they are written, and leave nothing to undo. */
const ROUNDINGS = ['bitround', 'quantize'];

const CASTAGNOLI = new Int32Array(256).map((_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0x82f63b78 : 0);
  return remainder;
});

function crc32c(bytes: Uint8Array): number {
  let remainder = -1;
  for (let at = 0; at < bytes.length; at++) remainder = CASTAGNOLI[(remainder ^ bytes[at]) & 255] ^ (remainder >>> 8);
  return ~remainder >>> 0;
}

function uint32(bytes: Uint8Array, at: number): number {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).readUInt32LE(at);
}

function checkedBy(checksum: (bytes: Uint8Array) => number, location: unknown): Decompress {
  return (packed) => {
    const first = location === 'start';
    const bytes = first ? packed.subarray(CHECKSUM_BYTES) : packed.subarray(0, -CHECKSUM_BYTES);
    if (checksum(bytes) === uint32(packed, first ? 0 : bytes.length)) return bytes;
    throw new Error('its checksum does not match');
  };
}

/** One block, after its unpacked length. */
function decompressLz4(packed: Uint8Array, most: number, room: Workspace): Uint8Array {
  const bytes = room.array<Uint8Array>(Uint8Array, Math.min(most, uint32(packed, 0)));
  if (kernels.decompressLz4(bytes, packed.subarray(4), 0) === bytes.length) return bytes;
  throw new Error('it is not an LZ4 block');
}

function unshuffleBy(size: number): Decompress {
  return (packed, _, room) => {
    const bytes = room.array<Uint8Array>(Uint8Array, packed.length);
    kernels.unshuffle(bytes, packed, Math.max(1, size | 0));
    return bytes;
  };
}

function decompressor({ name, configuration }: Codec, zstd: Decompress): Decompress | undefined {
  switch (name) {
    case 'blosc':
      return bloscWith(zstd);
    case 'zstd':
      return zstd;
    case 'gzip':
      return withZlib(gunzipSync);
    case 'zlib':
      return withZlib(inflateSync);
    case 'lz4':
      return decompressLz4;
    case 'shuffle':
      return unshuffleBy(Number(configuration.elementsize ?? 4));
    case 'crc32c':
      return checkedBy(crc32c, configuration.location ?? 'end');
    case 'crc32':
      return checkedBy(crc32, configuration.location ?? 'start');
    default:
      return undefined;
  }
}

function changesNothing({ name, configuration: { dtype, astype = dtype } }: Codec): boolean {
  return ROUNDINGS.includes(name) && (astype ?? dtype) === dtype;
}

/** Undoes codecs that were applied in this order. The result has at most about `most` bytes, until the next call. */
export function decoderOf(
  array: string,
  codecs: Codec[],
  zstd: Decompress,
): (packed: Uint8Array, most: number) => Uint8Array {
  const steps = codecs.toReversed().flatMap((codec) => {
    const decompress = decompressor(codec, zstd);
    if (decompress || changesNothing(codec)) return decompress ? [{ decompress, room: new Workspace() }] : [];
    const fault = `${array} is encoded with ${JSON.stringify(codec.name)}, which is not available`;
    throw new InputError(`${fault}. Write it with Zstandard, Blosc or gzip, and no filters.`);
  });
  return (packed, most) => {
    // A codec that is applied first may add a little, such as a header or a checksum.
    const slack = steps.length > 1 ? 1024 + Math.ceil(most / 64) : 0;
    return steps.reduce((bytes, { decompress, room }) => decompress(bytes, most + slack, room), packed);
  };
}
