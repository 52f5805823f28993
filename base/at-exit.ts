/** One listener serves any number of jobs, since Node warns of a leak at eleven. */
const pending = new Set<() => void>();

function runPending(): void {
  for (const cleanUp of pending) cleanUp();
}

/** Cleans up when `work` is over, or when the process exits before that. */
export async function withCleanUp<T>(cleanUp: () => void, work: () => Promise<T>): Promise<T> {
  if (pending.size === 0) process.once('exit', runPending);
  pending.add(cleanUp);
  try {
    return await work();
  } finally {
    pending.delete(cleanUp);
    if (pending.size === 0) process.off('exit', runPending);
    cleanUp();
  }
}
