/** The small encodings that Parquet's footer, pages and values share. */
import { kernels } from '../../kernels/index.ts';

/** What hyparquet's readers of Thrift and of varints take and advance. */
export interface Cursor {
  view: DataView;
  offset: number;
}

export function cursorOver({ buffer, byteOffset, length }: Uint8Array): Cursor {
  return { view: new DataView(buffer, byteOffset, length), offset: 0 };
}

/** Fills `target` with levels, indices or flags of `width` bits, and returns the least of them. */
export function decodeHybrid(bytes: Uint8Array, width: number, target: Uint8Array | Uint32Array): number {
  if (!(width <= 8 * target.BYTES_PER_ELEMENT)) throw new Error(`it has numbers of ${width} bits`);
  const least = kernels.unpackHybrid(target, bytes, width);
  if (least < 0) throw new Error('it has too few values');
  return least;
}
