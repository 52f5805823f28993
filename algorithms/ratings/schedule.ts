/** How training responds to the error on the validation set: when to loosen the penalty, shorten the step, and stop. */
import { env } from './penalty.ts';

/** An epoch that lowers the error by less than this share has reached a plateau. */
const PLATEAU = env('PL', 0.01);
/** At a plateau, the penalty and the step are multiplied by these. */
const LOOSEN = env('LO', 0.9);
const SHORTEN = env('SH', 0.75);
/** Training ends after so many epochs in a row without a gain. */
const PATIENCE = env('PA', 3);
/** An exact fit, as far as float32 can tell. */
const LEAST_NOISE = 1e-7;

/** Errors are in standard units, in which the mean alone has an error of 1. */
export interface Schedule {
  epoch: number;
  /** The latest error. */
  error: number;
  /** The lowest error so far, which stands for the deviation of the noise. */
  noise: number;
  /** What the edge of the noise is multiplied by. */
  tightness: number;
  /** What the steps of SGD are multiplied by. */
  step: number;
  /** The epochs since the last that lowered the lowest error by the tolerance. */
  stale: number;
}

export function firstSchedule(step = 1): Schedule {
  return { epoch: 0, error: Infinity, noise: 1, tightness: 1, step, stale: 0 };
}

/** Without a validation set the error is that of training, which a looser penalty would always lower. */
export function advance(before: Schedule, error: number, tol: number, validated: boolean): Schedule {
  const plateau = error > (1 - PLATEAU) * before.error;
  const gained = error < (1 - tol) * before.noise && error > LEAST_NOISE;
  return {
    epoch: before.epoch + 1,
    error,
    noise: Math.max(Math.min(error, before.noise), LEAST_NOISE),
    tightness: before.tightness * (plateau && validated ? LOOSEN : 1),
    step: before.step * (plateau ? SHORTEN : 1),
    stale: gained ? 0 : before.stale + 1,
  };
}

export function hasSettled({ stale }: Schedule): boolean {
  return stale >= PATIENCE;
}
