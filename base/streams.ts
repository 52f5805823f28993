import type { Readable } from 'node:stream';

/** Exactly `count` bytes; what follows them stays in the stream. Rejects if the stream ends first. */
export function readBytes(stream: Readable, count: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    function attempt(): void {
      const bytes: Buffer | null = stream.read(count);
      if (bytes === null && !stream.destroyed) return;
      stream.off('readable', attempt).off('close', attempt);
      if (bytes?.length === count) resolve(bytes);
      else reject(stream.errored ?? new Error('the connection was closed'));
    }
    stream.on('readable', attempt).on('close', attempt);
    attempt();
  });
}
