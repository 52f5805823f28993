/**
 * The search for λ and α of implicit feedback: a compass search on a grid of their logarithms. It starts from a guess
 * that the shape of the data suggests, and goes on while a neighbour of the best point scores better.
 */
import type { Setting } from '../implicit-als.ts';
import { rounded } from './confidence.ts';
import type { Problem } from './problem.ts';

/** Steps from the first guess, along λ and along α. */
export type Point = [lambda: number, alpha: number];

export interface Trial {
  point: Point;
  score: number;
  /** The share by which a later trial must beat this one to take its place, since less is mostly noise. */
  margin: number;
}

/** What a step multiplies λ and α by. */
const STEP = { lambda: 1.5, alpha: 2.5 };
/** A larger α needs a larger λ: by this power of the confidence. The grid is sheared to match. */
const SHEAR = 0.75;
const FARTHEST = 6;
/** The least margin, and what two similar models' scores differ by, as a share of the counting error of either. */
const MARGIN = { least: 0.012, ofError: 0.4 };

/** What is given stays as it is. */
export function settingAt({ users, items, sizes }: Problem, given: Partial<Setting>, point: Point): Setting {
  const density = (users.meanCount * items.meanCount) / sizes.train;
  const alpha = given.alpha ?? (0.3 / Math.sqrt(density)) * STEP.alpha ** point[1];
  // Pairs drawn at random would make a factor of about this strength, and a factor weaker than λ vanishes.
  const edge = Math.sqrt(users.meanCount) + Math.sqrt(items.meanCount);
  return { alpha, lambda: given.lambda ?? rounded(0.8 * edge * (1 + alpha) ** SHEAR * STEP.lambda ** point[0], 3) };
}

/** `score` is the NDCG on so many `pairs`, and so about the share of them that the lists found. */
export function trialOf(point: Point, score: number, pairs: number): Trial {
  return { point, score, margin: Math.max(MARGIN.least, MARGIN.ofError / Math.sqrt(1 + score * pairs)) };
}

export function bestOf(trials: Trial[]): Trial {
  return trials.reduce((best, trial) => (trial.score > (1 + best.margin) * best.score ? trial : best));
}

function scoreAt(trials: Trial[], [i, j]: Point): number | undefined {
  return trials.find(({ point }) => point[0] === i && point[1] === j)?.score;
}

function moved([i, j]: Point, axis: number, by: number): Point {
  return axis === 0 ? [i + by, j] : [i, j + by];
}

/** The next point to try along the `axes` that are free, or nothing if the best has no untried neighbour. */
export function nextPoint(trials: Trial[], axes: number[]): Point | undefined {
  if (trials.length === 0) return [0, 0];
  const { point } = bestOf(trials);
  return axes
    .flatMap((axis) => [1, -1].map((by) => moved(point, axis, by)))
    .find((next) => next.every((steps) => Math.abs(steps) <= FARTHEST) && scoreAt(trials, next) === undefined);
}

/** A factor's strength grows with the number of pairs, so λ rises in step when the validation set joins training. */
export function forAllPairs([lambda, alpha]: Point, { train, validation }: Problem['sizes']): Point {
  return [lambda + Math.log1p(validation / train) / Math.log(STEP.lambda), alpha];
}

/** The best point, moved along each axis to the top of the parabola through it and its neighbours. */
export function summit(trials: Trial[]): Point {
  if (trials.length === 0) return [0, 0];
  const { point, score } = bestOf(trials);
  return point.map((steps, axis) => {
    const [below, above] = [-1, 1].map((by) => scoreAt(trials, moved(point, axis, by)) ?? Number.NaN);
    const bend = 2 * score - below - above;
    return bend > 0 ? steps + Math.max(-0.5, Math.min(0.5, (above - below) / (2 * bend))) : steps;
  }) as Point;
}
