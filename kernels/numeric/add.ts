/** Adds `source` to a `target` of the same length, entry by entry. Every instruction set gives the same bits. */
export function addArrays(target: Float64Array, source: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i] += source[i];
}
