/**
 * Separable NMF: find k columns of A, the anchors, of which all others are nearly non-negative mixtures. Both rules
 * need only the geometry of the columns, which R from A = Q·R shares with A (Benson, Lee, Rajwa and Gleich, 2014).
 * Here `points` has a row for each column of R, divided by the sum p of that column of A, or by p plus a floor.
 */
import { Dense } from '../matrix/dense.ts';
import { NonNegativeSolver } from './small/nnls.ts';

/** A residual this much shorter than its own point is rounding error. */
const EXPLAINED = 1e-10;

/** The point with the highest score. Among near-ties the longest is a corner of their hull; among its copies, the first. */
function best(scores: Float64Array, lengths: Float64Array, taken: number[]): number {
  const top = (candidates: number[], values: Float64Array): number[] => {
    const most = candidates.reduce((peak, j) => Math.max(peak, values[j]), -Infinity);
    return candidates.filter((j) => values[j] >= most - 1e-9 * Math.abs(most));
  };
  const free = Array.from(scores.keys()).filter((j) => !taken.includes(j));
  const nonzero = free.filter((j) => lengths[j] > 0);
  return top(top(nonzero.length > 0 ? nonzero : free, scores), lengths)[0];
}

/** Each point's non-negative weights on the anchors, starting from `weights`, and what they leave unexplained. */
export function fitToAnchors(points: Dense, anchors: number[], weights: Dense, residuals: Dense): void {
  const corners = points.pickRows(anchors);
  const solver = new NonNegativeSolver(corners.dots(corners));
  const targets = points.dots(corners);
  for (let j = 0; j < points.rows; j++) solver.solve(weights.row(j), targets.row(j));
  residuals.assign(points).addProduct(weights, corners, -1);
}

/** XRAY (Kumar, Sindhwani and Kambadur, 2013): the residual of the worst-fitted column points at the next anchor. */
export function xray(points: Dense, sums: Float64Array, k: number): number[] {
  const anchors: number[] = [];
  const lengths = points.rowSquares();
  const weights = new Dense(points.rows, k);
  const residuals = points.copy();
  while (anchors.length < k) {
    const misfits = residuals
      .rowSquares()
      .map((squares, j) => (squares > EXPLAINED ** 2 * lengths[j] ? squares * sums[j] ** 2 : 0));
    const worst = best(misfits, lengths, []);
    const scores = misfits[worst] > 0 ? points.dots(residuals.slice(worst, worst + 1)).values : misfits;
    anchors.push(best(scores, lengths, anchors));
    fitToAnchors(points, anchors, weights.columns(0, anchors.length), residuals);
  }
  return anchors;
}

/** Successive projection (Gillis and Vavasis, 2014): take the longest point, and project it out of all the others. */
export function successiveProjection(points: Dense, k: number): number[] {
  const anchors: number[] = [];
  const lengths = points.rowSquares();
  const residuals = points.copy();
  while (anchors.length < k) {
    const left = residuals.rowSquares().map((squares, j) => (squares > EXPLAINED ** 2 * lengths[j] ? squares : 0));
    const anchor = best(left, lengths, anchors);
    anchors.push(anchor);
    const direction = residuals.pickRows([anchor]);
    if (left[anchor] > 0) residuals.addProduct(residuals.dots(direction), direction, -1 / left[anchor]);
  }
  return anchors;
}
