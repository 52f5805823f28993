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

/** A faster sum for long arrays of doubles. It must give the bits that the plain loop does. */
export type Add = (target: Float64Array, source: Float64Array) => void;

/** Below this length, the loop is done before a call to native code has begun. */
const LEAST_FOR_ADD = 64;

export function isOp(op: unknown): op is Op {
  return op === 'sum' || op === 'min' || op === 'max';
}

/** target[i] = op(target[i], source[i]), for two arrays of one type. It commutes, so two partners get the same bits. */
export function accumulate(target: TypedArray, source: TypedArray, op: Op, add?: Add): void {
  const isLongSum = op === 'sum' && target.length >= LEAST_FOR_ADD && target instanceof Float64Array;
  ((isLongSum && add) || LOOPS[op])(target as Float64Array, source as Float64Array);
}
