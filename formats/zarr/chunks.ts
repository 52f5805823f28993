/** The decoded bytes of an array's chunks, each from a key of its own or from a shard. */
import { codeOf } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { product } from '../../matrix/dense.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { asDamage, damaged, readBytes, requireBytes } from '../binary/bytes.ts';
import { isCounts } from '../binary/json.ts';
import { offsetOf, stridesOf } from '../binary/strided.ts';
import type { Decompress } from '../binary/zstd.ts';
import { CHECKSUM_BYTES, type Codec, decoderOf } from './codecs.ts';
import { type ArrayMetadata, codecsOf, isChunkShape, keyIn } from './metadata.ts';
import type { Store } from './store.ts';

/** A chunk's position and length in its shard, in 64 bits each. */
const ENTRY_BYTES = 16;
const ABSENT = 2n ** 64n - 1n;
/** They turn an array into bytes, and are undone by whoever reads those. */
const SERIALIZERS = ['transpose', 'bytes', 'vlen-utf8', 'vlen-bytes'];

interface Sharding {
  /** The chunks along each axis of a shard. */
  counts: number[];
  indexBytes: number;
  indexFirst: boolean;
  bigEndian: boolean;
  decodeIndex(packed: Uint8Array, most: number): Uint8Array;
}

function isBigEndian(codecs: Codec[]): boolean {
  return codecs.some(({ name, configuration }) => name === 'bytes' && configuration.endian === 'big');
}

export class Chunks {
  /** Of the least piece that can be decoded. */
  readonly shape: number[];
  /** The order in which a chunk's axes are stored. */
  readonly order: number[];
  readonly bigEndian: boolean;
  /** Whether each value is a length and so many bytes. */
  readonly ragged: boolean;
  private readonly decode: (packed: Uint8Array, most: number) => Uint8Array;
  private readonly sharding?: Sharding;
  private readonly packed = new Workspace();
  /** The last file that was read, with its index if it is a shard. */
  private last?: { key: string; source?: ByteSource; index?: DataView };

  constructor(
    private readonly store: Store,
    private readonly path: string,
    private readonly metadata: ArrayMetadata,
    readonly name: string,
    zstd: Decompress,
  ) {
    const [first] = metadata.codecs;
    const shard = metadata.codecs.length === 1 && first.name === 'sharding_indexed' ? first.configuration : undefined;
    const codecs = shard ? codecsOf(shard.codecs) : metadata.codecs;
    const decoder = (list: Codec[]): Chunks['decode'] =>
      decoderOf(
        name,
        list.filter((codec) => !SERIALIZERS.includes(codec.name)),
        zstd,
      );
    this.decode = decoder(codecs);
    this.bigEndian = isBigEndian(codecs);
    this.ragged = codecs.some((codec) => codec.name.startsWith('vlen-'));
    this.order = codecs
      .filter((codec) => codec.name === 'transpose')
      .reduce((order, codec) => this.turned(order, codec), [...metadata.shape.keys()]);
    const shape = shard ? shard.chunk_shape : metadata.chunks;
    const divides =
      isChunkShape(shape, metadata.shape) && shape.every((length, axis) => !(metadata.chunks[axis] % length));
    if (!divides) throw damaged(name, 'its chunks do not divide its shards');
    this.shape = shape;
    if (!shard) return;
    const [counts, indexCodecs] = [
      shape.map((length, axis) => metadata.chunks[axis] / length),
      codecsOf(shard.index_codecs),
    ];
    this.sharding = {
      counts,
      indexBytes:
        ENTRY_BYTES * product(counts) + CHECKSUM_BYTES * indexCodecs.filter((codec) => codec.name === 'crc32c').length,
      indexFirst: shard.index_location === 'start',
      bigEndian: isBigEndian(indexCodecs),
      decodeIndex: decoder(indexCodecs),
    };
  }

  /** Nothing for a chunk that was never written. The bytes are aligned, and valid until the next call. */
  read<T>(chunk: number[], most: number, use: (bytes: Uint8Array) => T): T | undefined {
    const counts = this.sharding?.counts;
    const key = keyIn(
      this.path,
      this.metadata.keyOf(chunk.map((index, axis) => Math.floor(index / (counts?.[axis] ?? 1)))),
    );
    if (this.last?.key !== key) {
      this.close();
      this.last = { key, source: this.store.open(key) };
    }
    const { source } = this.last;
    if (!source) return undefined;
    try {
      const [position, length] = this.sharding ? this.locate(source, this.sharding, chunk) : [0, source.size];
      if (position < 0) return undefined;
      requireBytes(source, position + length);
      if (length > 2 * most + 1024) throw new Error('a chunk is longer than its values can be');
      const packed = this.packed.array<Uint8Array>(Uint8Array, length);
      source.read(packed, position);
      const bytes = this.decode(packed, most);
      return use(bytes.byteOffset % 8 ? new Uint8Array(bytes) : bytes);
    } catch (error) {
      const overruns = /^ERR_(OUT_OF|BUFFER)/.test(codeOf(error) ?? '');
      throw asDamage(source.name, error, overruns ? 'a chunk does not fit its size' : undefined);
    }
  }

  /** It can be read from again. */
  close(): void {
    this.last?.source?.close();
    this.last = undefined;
  }

  private turned(order: number[], { configuration }: Codec): number[] {
    const axes = configuration.order;
    if (isCounts(axes) && axes.length === order.length && order.every((axis) => axes.includes(axis))) {
      return axes.map((axis) => order[axis]);
    }
    throw damaged(this.name, 'the order of its axes is not given');
  }

  /** A position of −1 stands for a chunk that is absent. */
  private locate(source: ByteSource, sharding: Sharding, chunk: number[]): number[] {
    const { counts, indexBytes, indexFirst, bigEndian, decodeIndex } = sharding;
    const last = this.last as NonNullable<Chunks['last']>;
    if (!last.index) {
      requireBytes(source, indexBytes);
      const index = decodeIndex(readBytes(source, indexFirst ? 0 : source.size - indexBytes, indexBytes), indexBytes);
      last.index = new DataView(index.buffer, index.byteOffset, index.length);
    }
    const entry =
      ENTRY_BYTES *
      offsetOf(
        chunk.map((index, axis) => index % counts[axis]),
        stridesOf(counts),
      );
    const [position, length] = [
      last.index.getBigUint64(entry, !bigEndian),
      last.index.getBigUint64(entry + 8, !bigEndian),
    ];
    return position === ABSENT ? [-1, 0] : [Number(position), Number(length)];
  }
}
