/** Kaiser's (1958) varimax rotation, with his normalization, by the iteration of Jennrich (2001). */

import { Dense } from '../matrix/dense.ts';
import { DEFAULTS } from './defaults.ts';
import { fixSigns } from './orthonormalize.ts';
import { loadSvd } from './small/svd.ts';
import type { Pairs } from './solver.ts';

/** The rotated components as rows of length 1, each with its variance among the `values`. */
export interface Varimax extends Pairs {
  /** Orthogonal, k × k. With loadings as columns, the rotated ones are loadings·rotation. */
  rotation: Dense;
  converged: boolean;
}

/** A row for each variable that has loadings, scaled to length 1. */
function normalized(loadings: Dense): Dense {
  const byVariable = loadings.transposed();
  const communalities = byVariable.rowSquares();
  const least = 1e-24 * communalities.reduce((most, value) => Math.max(most, value));
  const present = Array.from(communalities.keys()).filter((j) => communalities[j] > least);
  return byVariable.pickRows(present).scaleRows((i) => 1 / Math.sqrt(communalities[present[i]]));
}

/** The gradient of the criterion, which is the summed variance of each column's squares, at Z = X·T. */
function gradient(x: Dense, z: Dense): Dense {
  const squares = new Dense(z.rows, z.cols);
  for (let at = 0; at < z.values.length; at++) squares.values[at] = z.values[at] ** 2;
  const means = squares.columnSums().map((total) => total / z.rows);
  for (let at = 0; at < z.values.length; ) {
    for (let j = 0; j < z.cols; j++, at++) z.values[at] *= squares.values[at] - means[j];
  }
  return x.times(z);
}

/** The orthogonal T that maximises the criterion for the rows of X. */
async function bestRotation(x: Dense): Promise<{ t: Dense; converged: boolean }> {
  const svd = await loadSvd();
  const nearestOrthogonal = (b: Dense): Dense => {
    const { u, v } = svd(b);
    return u.dots(v);
  };
  const [k, columns, z] = [x.cols, x.transposed(), x.copy()];
  const identity = Dense.identity(k);
  // Symmetric loadings make the identity a stationary point even where it is the worst, so the start is just beside it.
  let t = nearestOrthogonal(Dense.build(k, k, (i, j) => (i === j ? 1 : 1e-4 * Math.sign(i - j))));
  for (let iteration = 0; iteration < DEFAULTS.varimax.maxIter; iteration++) {
    const g = gradient(columns, x.times(t, z));
    // Leaning on the last T keeps the steps from swinging across the maximum for ever.
    const next = nearestOrthogonal(g.addProduct(identity, t, 0.2 * Math.sqrt(g.squares() / k) + 1e-4));
    const step = Math.sqrt(t.addProduct(identity, next, -1).squares());
    t = next;
    if (step < DEFAULTS.varimax.tol) return { t, converged: true };
  }
  return { t, converged: false };
}

/** Rotates axes that are weighted by their deviations. Returns unit vectors and their variances, in falling order. */
export async function varimax(axes: Dense, variances: ArrayLike<number>): Promise<Varimax> {
  const loadings = axes.copy().scaleRows((i) => Math.sqrt(variances[i]));
  const { t, converged } = await bestRotation(normalized(loadings));
  const unordered = t.transposed().times(loadings).rowSquares();
  const order = Array.from(unordered.keys()).sort((i, j) => Math.fround(unordered[j] / unordered[i]) - 1);
  const values = Float64Array.from(order, (i) => unordered[i]);
  const mix = t.transposed().pickRows(order);
  const vectors = fixSigns(mix.times(loadings)).scaleRows((i) => 1 / Math.sqrt(values[i]));
  const agreement = vectors.dots(mix.times(loadings));
  return { values, vectors, rotation: mix.scaleRows((i) => Math.sign(agreement.get(i, i))).transposed(), converged };
}
