/** The half-open range [start, end). */
export interface Range {
  start: number;
  end: number;
}

/** Part `part` of `count` things cut into `parts` runs, whose lengths differ by at most one. */
export function evenShare(count: number, parts: number, part: number): Range {
  const boundary = (index: number): number => index * Math.floor(count / parts) + Math.min(index, count % parts);
  return { start: boundary(part), end: boundary(part + 1) };
}
