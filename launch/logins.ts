/** By default, sshd begins to drop connections when ten are logging in. A gateway sees those of all hosts. */
export const LOGINS_AT_ONCE = 8;

/** Returns a function that runs the work that it is given in order, and no more than `most` at a time. */
export function limited(most: number): <T>(work: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let free = most;
  return async (work) => {
    if (free > 0) free--;
    else await new Promise<void>((proceed) => waiting.push(proceed));
    try {
      return await work();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else free++;
    }
  };
}
