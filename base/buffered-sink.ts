import type { ByteSink } from './storage.ts';

/** The system caches a whole, aligned run of this length as one huge page, which is far cheaper to write and to map. */
const HUGE_PAGE = 2 << 20;

/** Joins writes that follow one another in the file, into aligned runs of at most `runBytes`. */
export function buffered(file: ByteSink, runBytes = HUGE_PAGE): ByteSink {
  const run = new Uint8Array(runBytes);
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
        const part = bytes.subarray(done, done + runBytes - (end % runBytes));
        run.set(part, end - start);
        done += part.length;
        end += part.length;
        if (end % runBytes === 0) flush();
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
