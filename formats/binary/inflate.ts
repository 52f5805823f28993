/** Deflated bytes that lie within a file. */
import { Readable } from 'node:stream';
import { constants, createInflate, createInflateRaw, inflateRawSync, inflateSync } from 'node:zlib';
import { codeOf } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { asDamage, memorySource, readBytes } from './bytes.ts';

export interface Deflated {
  name: string;
  file: ByteSource;
  position: number;
  packedSize: number;
  /** Without zlib's header and checksum. */
  raw: boolean;
}

const HEAD_BYTES = 1 << 14;
const CHUNK_BYTES = 1 << 18;

/** The first few kilobytes. */
export function inflateHead({ name, file, position, packedSize, raw }: Deflated): ByteSource {
  const packed = readBytes(file, position, Math.min(packedSize, HEAD_BYTES));
  try {
    return memorySource(name, (raw ? inflateRawSync : inflateSync)(packed, { finishFlush: constants.Z_SYNC_FLUSH }));
  } catch (error) {
    throw asDamage(name, error);
  }
}

function* packedChunks({ file, position, packedSize }: Deflated): Generator<Buffer> {
  for (let done = 0; done < packedSize; done += CHUNK_BYTES) {
    yield readBytes(file, position + done, Math.min(CHUNK_BYTES, packedSize - done));
  }
}

export async function* inflateChunks(deflated: Deflated): AsyncGenerator<Buffer> {
  const inflater = (deflated.raw ? createInflateRaw : createInflate)({ chunkSize: CHUNK_BYTES });
  const packed = Readable.from(packedChunks(deflated), { objectMode: false });
  packed.on('error', (error) => inflater.destroy(error));
  try {
    yield* packed.pipe(inflater);
  } catch (error) {
    throw codeOf(error)?.startsWith('Z_') ? asDamage(deflated.name, error) : error;
  } finally {
    packed.destroy();
  }
}
