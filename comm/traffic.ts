/** What a rank has spent on communication. A communicator shares this with its subgroups. */
export class Traffic {
  bytesSent = 0;
  /** Milliseconds inside operations. */
  elapsed = 0;
  /** The part of `elapsed` between being ready for a message and its first byte. */
  waited = 0;

  get seconds(): { communicate: number; wait: number } {
    return { communicate: Math.max(0, this.elapsed - this.waited) / 1000, wait: this.waited / 1000 };
  }

  /** Runs the caller's own computation inside an operation without counting it. */
  async exclude<T>(compute: () => T | Promise<T>): Promise<T> {
    const startedAt = performance.now();
    const result = await compute();
    this.elapsed -= performance.now() - startedAt;
    return result;
  }
}
