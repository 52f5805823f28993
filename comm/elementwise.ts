/** The reductions of two arrays, entry by entry. */
import type { TypedArray } from '../base/arrays.ts';

export type Op = 'sum' | 'min' | 'max';

/** These serve BigInt arrays too, which Math.min would refuse. A NaN on either side wins. */
const LOOPS: Record<Op, (target: Float64Array, source: Float64Array) => void> = {
  sum(target, source) {
    for (let i = 0; i < target.length; i++) target[i] += source[i];
  },
  min(target, source) {
    for (let i = 0; i < target.length; i++) {
      if (source[i] < target[i] || Number.isNaN(source[i])) target[i] = source[i];
      else if (target[i] === 0 && Object.is(source[i], -0)) target[i] = -0;
    }
  },
  max(target, source) {
    for (let i = 0; i < target.length; i++) {
      if (source[i] > target[i] || Number.isNaN(source[i])) target[i] = source[i];
      else if (target[i] === 0 && Object.is(source[i], 0)) target[i] = 0;
    }
  },
};

/**
 * The hot case has a loop of its own, which stays compiled for one type whatever else a program reduces.
 * V8 checks both arrays anew in each turn of a loop, so a turn does eight sums.
 */
function addFloat64(target: Float64Array, source: Float64Array): void {
  const { length } = target;
  let i = 0;
  for (; i < length - 7; i += 8) {
    target[i] += source[i];
    target[i + 1] += source[i + 1];
    target[i + 2] += source[i + 2];
    target[i + 3] += source[i + 3];
    target[i + 4] += source[i + 4];
    target[i + 5] += source[i + 5];
    target[i + 6] += source[i + 6];
    target[i + 7] += source[i + 7];
  }
  for (; i < length; i++) target[i] += source[i];
}

export function isOp(op: unknown): op is Op {
  return typeof op === 'string' && Object.hasOwn(LOOPS, op);
}

/** target[i] = op(target[i], source[i]), for two arrays of one type. It commutes, so two partners get the same bits. */
export function accumulate(target: TypedArray, source: TypedArray, op: Op): void {
  const loop = op === 'sum' && target instanceof Float64Array ? addFloat64 : LOOPS[op];
  loop(target as Float64Array, source as Float64Array);
}
