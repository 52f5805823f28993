/** Random numbers as hashes of an index under a key of two words. */
import type { View } from '../view.ts';

export function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return x ^ (x >>> 15);
}

/** In the open interval (0, 1). */
export function uniform(low: number, high: number, index: number): number {
  return ((mix(mix(index + low) ^ high) >>> 0) + 0.5) / 2 ** 32;
}

/** Fills a matrix, row by row, with the numbers from index `first` on, less ½. The key's words are unsigned. */
export function randomize(out: View, low: number, high: number, first: number): void {
  for (let i = 0, index = first; i < out.rows; i++) {
    for (let j = 0; j < out.cols; j++) out.values[i * out.stride + j] = uniform(low, high, index++) - 0.5;
  }
}
