/** The run of median time. Of an even number, it is the faster middle one. */
export function median<Run>(runs: Run[], timeOf: (run: Run) => number): Run {
  return runs.toSorted((a, b) => timeOf(a) - timeOf(b))[(runs.length - 1) >> 1];
}
