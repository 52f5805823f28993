/** Counts as the weights of implicit feedback: a pair's confidence is 1 + α × its weight. */
import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';
import type { Sets } from './sets.ts';

export type Confidence = 'linear' | 'log';

/** Counts have a heavy tail if the largest is more than this many times the typical one. */
const HEAVY = 10;
/** Logarithms are slow, and most counts are small whole numbers. */
const TABLED = 256;

function totalsOf(lists: Float64Array[]): { sums: Float64Array; largest: number } {
  let [count, total, reciprocals, largest] = [0, 0, 0, 0];
  for (const values of lists) {
    count += values.length;
    for (let e = 0; e < values.length; e++) {
      total += values[e];
      reciprocals += 1 / values[e];
      if (values[e] > largest) largest = values[e];
    }
  }
  return { sums: Float64Array.of(count, total, reciprocals), largest };
}

function takeLogarithms(values: Float64Array): void {
  const logarithm = (count: number): number => Math.log1p(count) / Math.LN2;
  const table = Float64Array.from({ length: TABLED }, (_, count) => logarithm(count));
  for (let e = 0; e < values.length; e++) {
    const count = values[e];
    values[e] = count < TABLED && Number.isInteger(count) ? table[count] : logarithm(count);
  }
}

function divide(values: Float64Array, by: number): void {
  for (let e = 0; e < values.length; e++) values[e] /= by;
}

/** Without the digits that depend on the order of a sum, and so on the number of ranks. */
export function rounded(value: number, digits = 6): number {
  return Number(value.toPrecision(digits));
}

/**
 * Replaces each count by its weight, which is itself or log₂(1 + count), divided by the mean weight. The typical count
 * is the harmonic mean, which a tail does not move.
 */
export async function weigh(
  comm: Communicator,
  { train, validation }: Sets,
  given?: Confidence,
): Promise<{ confidence: Confidence; meanWeight: number }> {
  const lists = [train.values, validation.values];
  const own = totalsOf(lists);
  let [count, total, reciprocals] = await comm.allreduce(own.sums);
  // Pairs have no values, and both kinds of confidence give a count of 1 the weight 1.
  if (count === 0) return { confidence: given ?? 'linear', meanWeight: 1 };
  if (!Number.isFinite(total)) throw new InputError('The counts are too large to add up. Divide them by a constant.');
  const largest = await comm.allreduce(own.largest, { op: 'max' });
  const confidence = given ?? (largest > HEAVY * rounded(count / reciprocals) ? 'log' : 'linear');
  if (confidence === 'log') {
    lists.forEach(takeLogarithms);
    [, total] = await comm.allreduce(totalsOf(lists).sums);
  }
  const meanWeight = rounded(total / count);
  if (meanWeight !== 1) for (const values of lists) divide(values, meanWeight);
  return { confidence, meanWeight };
}
