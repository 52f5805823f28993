/** Which method of PCA to use, and with what resources, from the matrix's shape alone. */
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { Plan } from './first-pass.ts';
import { narrowPays, type Precision } from './precision.ts';
import { subspaceWidth } from './subspace.ts';
import { tsqrBytes } from './tsqr.ts';

export const PCA_METHODS = ['covariance', 'lanczos', 'tsqr', 'randomized', 'spca'] as const;
export type PcaMethod = (typeof PCA_METHODS)[number];

/** Eight vectors fill a cache line, and cost a dense pass little more than the reading does. */
const BLOCK_WIDTH = 8;

/** What a stored sparse entry costs, in the dense multiply-adds that take as long. */
const SPARSE_COST = 8;

/** A long basis saves passes, but is swept at each step, so it is worth having only where a pass is costly. */
export function lanczosShape(a: DistributedMatrix, k: number): { width: number; capacity: number } {
  const worthwhile = (a.shape.entries * (a.sparse ? SPARSE_COST : 1)) / a.cols / 8;
  const affordable = a.context.budget.ceiling / 2 / (8 * Math.ceil(a.cols / a.comm.size));
  const wanted = Math.max(2 * k + 4 * BLOCK_WIDTH, Math.min(worthwhile, 2 * k + 20 * BLOCK_WIDTH));
  return { width: BLOCK_WIDTH, capacity: Math.floor(Math.min(wanted, affordable)) };
}

/** The most that a rank holds, apart from data that can spill. */
export function workingBytes(a: DistributedMatrix, method: PcaMethod, k: number, slack?: number): number {
  const side = Math.min(a.rows, a.cols);
  const components = 8 * a.cols * k * 2;
  const slices = (count: number): number => (8 * a.cols * count) / a.comm.size;
  if (method === 'covariance') return 8 * side ** 2 * (k * 8 < side ? 2 : 6) + components;
  if (method === 'tsqr') return tsqrBytes({ rows: side, cols: side }) + 8 * 18 * side ** 2 + components;
  if (method === 'lanczos') return slices(k + 3 * BLOCK_WIDTH) + 8 * a.cols * 3 * BLOCK_WIDTH + components;
  const width = subspaceWidth(a.cols, { k, slack });
  // A checkpoint of sPCA holds one more block of whole vectors, for its momentum.
  return slices(3 * width) + 8 * a.cols * (method === 'spca' ? 4 : 3) * width;
}

function fits(a: DistributedMatrix, method: PcaMethod, k: number): boolean {
  return workingBytes(a, method, k) <= a.context.budget.ceiling;
}

/** What a Gram matrix costs for each entry, in float64 multiply-adds: exactly, or rounded and then corrected. */
function gramCosts(cols: number, k: number): { exact: number; rounded: number } {
  return { exact: cols / 2, rounded: cols / 7 + 2 * k + 16 };
}

function roundsGram(a: DistributedMatrix, k: number, precision?: Precision): boolean {
  const { exact, rounded } = gramCosts(a.cols, k);
  // The correction solves the eigenproblem a second time, which many rows must pay for.
  return narrowPays(a, precision) && a.rows >= 16 * a.cols && rounded < exact && fits(a, 'covariance', a.cols / 8);
}

/** Checking k vectors takes room for several sets of them. */
function narrowsLanczos(a: DistributedMatrix, k: number, precision?: Precision): boolean {
  const checking = 8 * a.cols * k * (5 + 8 / a.comm.size);
  return narrowPays(a, precision) && workingBytes(a, 'lanczos', k) + checking <= a.context.budget.ceiling;
}

/** The cheaper of the two methods that converge fully, by a count of multiply-adds. */
export function cheapestMethod(a: DistributedMatrix, k: number, precision?: Precision): PcaMethod {
  const { entries } = a.shape;
  const side = Math.min(a.rows, a.cols);
  const wide = a.cols > a.rows;
  const perEntry = wide ? (side + 300) / 2 : gramCosts(side, k)[roundsGram(a, k, precision) ? 'rounded' : 'exact'];
  const products = a.sparse && !wide ? (SPARSE_COST * entries ** 2) / a.rows : a.rows * a.cols * perEntry;
  const covariance = products + Math.min(4 * side, 4000 + 40 * k) * side ** 2;

  // The number of passes depends on the spectrum. This is a typical one's, with a margin for the risk of a flat one.
  const passes = 1.5 * (12 + k / 2.5);
  const narrow = narrowsLanczos(a, k, precision);
  const perVector =
    entries * (a.sparse ? 3 * SPARSE_COST : narrow ? 1.6 : 3) + 8 * a.cols * lanczosShape(a, k).capacity;
  const lanczos = passes * perVector * BLOCK_WIDTH + (narrow ? 3 * k * entries : 0);
  return covariance <= lanczos && fits(a, 'covariance', k) ? 'covariance' : 'lanczos';
}

/** What a method wants of the first pass. */
export function planFirstPass(
  a: DistributedMatrix,
  method: PcaMethod,
  options: { k: number; slack?: number; precision?: Precision },
): Plan {
  const { k, precision } = options;
  const narrow = narrowPays(a, precision);
  switch (method) {
    case 'covariance':
      return a.rows < a.cols ? {} : { gram: roundsGram(a, k, precision) ? 'rounded' : 'exact', narrow };
    case 'lanczos':
      return { width: Math.min(BLOCK_WIDTH, a.cols), narrow: narrowsLanczos(a, k, precision) };
    case 'randomized':
      return { width: subspaceWidth(a.cols, options), narrow };
    default:
      return { narrow };
  }
}

/** Whether TSQR is a reasonable remedy when a Gramian proves too inexact. */
export function tsqrAffordable(a: DistributedMatrix, k: number): boolean {
  return Math.min(a.rows, a.cols) <= 2500 && fits(a, 'tsqr', k);
}
