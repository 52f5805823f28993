import { StringDecoder } from 'node:string_decoder';
import type { ByteSource } from '../../base/storage.ts';
import { readBytes } from './bytes.ts';

const BLOCK_BYTES = 1 << 16;

/** The lines of a list in UTF-8 that are not blank, trimmed. The source is closed at the end. */
export function* linesOf(source: ByteSource): Generator<string> {
  try {
    const decoder = new StringDecoder();
    let rest = '';
    for (let position = 0; position < source.size; position += BLOCK_BYTES) {
      const text = decoder.write(readBytes(source, position, Math.min(BLOCK_BYTES, source.size - position)));
      const lines = text.split('\n');
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? '';
      for (const line of lines) if (line.trim()) yield line.trim();
    }
    if (rest.trim()) yield rest.trim();
  } finally {
    source.close();
  }
}
