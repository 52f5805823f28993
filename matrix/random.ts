/** Random numbers that depend on a seed and an index alone, and so never on how the work is split among ranks. */
import { kernels } from '../kernels/index.ts';
import { mix, uniform } from '../kernels/numeric/random.ts';
import type { View } from '../kernels/view.ts';

export class Random {
  private constructor(
    private readonly low: number,
    private readonly high: number,
  ) {}

  static seeded(seed: number): Random {
    return new Random(0x243f6a88, 0x13198a2e).stream(seed);
  }

  /** An independent sequence for each whole number. */
  stream(index: number): Random {
    const low = mix(this.low + mix(index | 0));
    return new Random(low, mix(this.high + mix(low ^ Math.floor(index / 2 ** 32))));
  }

  /** Number `index` (below 2³²) of the sequence, uniform in the open interval (0, 1). */
  uniform(index: number): number {
    return uniform(this.low, this.high, index);
  }

  /** Fills a matrix, row by row, with the uniform numbers from `first` on, less ½. */
  fill(out: View, first: number): void {
    kernels.randomize(out, this.low >>> 0, this.high >>> 0, first);
  }

  /** Number `index` (below 2³¹) of the sequence, standard normal. */
  normal(index: number): number {
    return Math.sqrt(-2 * Math.log(this.uniform(2 * index))) * Math.cos(2 * Math.PI * this.uniform(2 * index + 1));
  }
}

/** The numbers below `length` in random order. */
export function permutation(length: number, random: Random): Int32Array {
  const order = new Int32Array(length);
  for (let i = 0; i < length; i++) {
    const j = Math.floor(random.uniform(i) * (i + 1));
    order[i] = order[j];
    order[j] = i;
  }
  return order;
}
