/** Random numbers that depend on a seed and an index alone, and so never on how the work is split among ranks. */

function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
  return x ^ (x >>> 15);
}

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
    return ((mix(mix(index + this.low) ^ this.high) >>> 0) + 0.5) / 2 ** 32;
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
