/** PLINK's calls, which take two bits each. */

/** The copies of a variant's first allele that each code stands for. */
const COUNTS = [2, Number.NaN, 1, 0];

/** Each byte of `packed` has four people's calls of one variant, from its low bits up. Takes those of one person. */
export function unpackGenotypes(target: Float32Array, packed: Uint8Array, person: number): void {
  for (let j = 0; j < target.length; j++) target[j] = COUNTS[(packed[j] >> (2 * person)) & 3];
}
