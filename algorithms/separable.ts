/**
 * The small solve of separable NMF, on the R of A = Q·R. ‖A − W·H‖ is the same as ‖R − R's anchors·H‖, so a choice of
 * anchors can be judged, and another tried, with no further pass.
 */
import { Dense, sum } from '../matrix/dense.ts';
import { fitToAnchors, successiveProjection, xray } from './anchors.ts';
import { pairsOfGram } from './covariance.ts';
import { besideBest, explainedBy } from './shortfall.ts';
import type { SolverOptions } from './solver.ts';

interface Options extends SolverOptions {
  method?: string;
}

interface Fit {
  h: Dense;
  relativeError: number;
  selectedColumns: number[];
}

/** A share under this, of a norm or of a sum of squares, is rounding. */
const EXACT = 1e-12;

/** The most choices of anchors that are tried after the first. */
const MOST_RETRIES = 5;

/** The anchors among the columns when each is divided by its `size`. */
function fitWith(r: Dense, sizes: Float64Array, { k, method }: Options): Fit {
  const points = r.transposed().scaleRows((j) => (sizes[j] > 0 ? 1 / sizes[j] : 0));
  const anchors = method === 'spa' ? successiveProjection(points, k) : xray(points, sizes, k);
  const [weights, residuals] = [new Dense(points.rows, k), new Dense(points.rows, points.cols)];
  fitToAnchors(points, anchors, weights, residuals);
  const h = weights
    .transposed()
    .scaleColumns(sizes)
    .scaleRows((i) => 1 / (sizes[anchors[i]] || 1));
  const relativeError = Math.sqrt(residuals.scaleRows((j) => sizes[j]).squares() / (r.squares() || 1));
  return { h, relativeError, selectedColumns: anchors };
}

/**
 * Dividing by its sum magnifies a faint column's noise, until it looks like a corner of the data. A floor that is added
 * to every sum draws such columns in. These rise about tenfold at a time, from the faintest anchor to the largest sum.
 */
function floorsAbove(anchors: number[], sums: Float64Array): number[] {
  const faintest = Math.min(...anchors.map((j) => sums[j] || Infinity));
  const range = sums.reduce((most, total) => Math.max(most, total), 0) / faintest;
  const count = Math.min(MOST_RETRIES, Math.round(Math.log10(range)));
  return Array.from({ length: count }, (_, i) => faintest * range ** ((i + 1) / count));
}

/** The least relative error of any matrix of rank k, or 0 where a Gram matrix cannot tell it from that. */
async function bestError(r: Dense, k: number): Promise<number> {
  const { values } = await pairsOfGram(r.dots(r), k);
  const left = 1 - sum(values) / r.squares();
  return left > EXACT ? Math.sqrt(left) : 0;
}

function clearlyWorse(error: number, other: number): boolean {
  return error > 1.1 * other || explainedBy(error) < 0.8 * explainedBy(other);
}

/** Anchors keep their own noise, so a small error may be a few times the best although they are the right ones. */
function farFromSeparable(error: number, best: number): boolean {
  return error > 0.1 ? clearlyWorse(error, best) : error > 0.01 && error > 5 * best;
}

/** `sums` are those of A's columns. */
export async function separate(r: Dense, sums: Float64Array, options: Options): Promise<Fit> {
  const { k, warn } = options;
  const first = fitWith(r, sums, options);
  const floors = first.relativeError > EXACT ? floorsAbove(first.selectedColumns, sums) : [];
  if (floors.length === 0 && !farFromSeparable(first.relativeError, 0)) return first;

  const best = await bestError(r, k);
  // Anchors that nearly fit are likely to be the true ones, and are not given up for a slight gain.
  const replaces = (error: number): boolean =>
    farFromSeparable(first.relativeError, best) || clearlyWorse(first.relativeError, error);
  let fit = first;
  for (const floor of floors) {
    if (!clearlyWorse(fit.relativeError, best)) break;
    const sizes = sums.map((total) => total + floor);
    const other = fitWith(r, sizes, options);
    if (other.relativeError < (1 - 1e-6) * fit.relativeError && replaces(other.relativeError)) fit = other;
  }
  if (farFromSeparable(fit.relativeError, best)) {
    warn?.(
      `The data is far from separable: ${k} of its own columns leave ${besideBest(fit.relativeError, best, k)}. --method hals will fit it better.`,
    );
  }
  return fit;
}
