import type { ByteSink } from '../comm/storage.ts';

/** The system caches a whole, aligned run of this length as one huge page, which is far cheaper to write and to map. */
const RUN_BYTES = 2 << 20;

/** Joins writes that follow one another in the file. */
export function buffered(file: ByteSink): ByteSink {
  const run = new Uint8Array(RUN_BYTES);
  let [start, end] = [0, 0];
  const flush = (): void => {
    const pending = run.subarray(0, end - start);
    start = end;
    if (pending.length > 0) file.write(pending, end - pending.length);
  };
  return {
    write(bytes, position) {
      if (position !== end) flush();
      if (start === end) [start, end] = [position, position];
      for (let done = 0; done < bytes.length; ) {
        const part = bytes.subarray(done, done + RUN_BYTES - (end % RUN_BYTES));
        run.set(part, end - start);
        done += part.length;
        end += part.length;
        if (end % RUN_BYTES === 0) flush();
      }
    },
    close() {
      try {
        flush();
      } finally {
        file.close();
      }
    },
  };
}
