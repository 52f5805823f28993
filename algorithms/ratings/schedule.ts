/** How training responds to the error on the validation set: when to loosen the penalty, shorten the step, and stop. */

/** An epoch that lowers the error by less than this share has reached a plateau. Bounds make all progress slower. */
const PLATEAU = { free: 0.01, bounded: 0.002 };
/** At a plateau, the penalty and the step are multiplied by these. */
const [LOOSEN, SHORTEN] = [0.9, 0.75];
/** While no factor has begun to grow, the penalty is loosened down to this before training gives up on them. */
const LOOSEST_DORMANT = 0.25;
/** Training ends after so many epochs in a row without a gain. */
const PATIENCE = { free: 3, bounded: 6 };
/** An exact fit, as far as float32 can tell. */
const LEAST_NOISE = 1e-7;

/** Errors are in standard units, in which the mean alone has an error of 1. */
export interface Schedule {
  /** The latest error. */
  error: number;
  /** The lowest error so far, which stands for the deviation of the noise. */
  noise: number;
  /** What the edge of the noise is multiplied by. */
  penaltyFactor: number;
  /** What the steps of SGD are multiplied by. */
  step: number;
  /** The epochs since the last that lowered the lowest error by the tolerance. */
  stale: number;
}

/** As a checkpoint of format 1 has it, where the penalty's factor goes by another name. */
export type StoredSchedule = Omit<Schedule, 'penaltyFactor'> & { tightness: number };

export function toStored({ penaltyFactor, ...rest }: Schedule): StoredSchedule {
  return { ...rest, tightness: penaltyFactor };
}

export function fromStored({ tightness, ...rest }: StoredSchedule): Schedule {
  return { ...rest, penaltyFactor: tightness };
}

export interface Observation {
  error: number;
  /** Whether every factor is still too weak to matter. */
  dormant: boolean;
}

export interface Rules {
  tol: number;
  constraint: 'free' | 'bounded';
  /** Whether the error is that of a validation set, and not of training. */
  validated: boolean;
  /** Whether the penalty may be loosened: not if it is given, nor on the word of the training error. */
  adaptive: boolean;
}

export function firstSchedule(step = 1): Schedule {
  return { error: Infinity, noise: 1, penaltyFactor: 1, step, stale: 0 };
}

export function advance(
  before: Schedule,
  { error, dormant }: Observation,
  { tol, constraint, validated, adaptive }: Rules,
): Schedule {
  const plateau = error > (1 - PLATEAU[constraint]) * before.error;
  const waiting = dormant && adaptive && before.penaltyFactor > LOOSEST_DORMANT;
  // The training error may rise on the way to the minimum, where the penalty falls by more.
  const gain = validated ? before.noise - error : Math.abs(before.error - error);
  const gained = gain > tol * error && error > LEAST_NOISE;
  return {
    error,
    noise: Math.max(Math.min(error, before.noise), LEAST_NOISE),
    penaltyFactor: before.penaltyFactor * (plateau && adaptive ? LOOSEN : 1),
    step: before.step * (plateau ? (waiting ? LOOSEN : SHORTEN) : 1),
    stale: gained || waiting ? 0 : before.stale + 1,
  };
}

export function hasSettled({ stale }: Schedule, { constraint }: Rules): boolean {
  return stale >= PATIENCE[constraint];
}
