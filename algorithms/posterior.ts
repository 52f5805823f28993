/**
 * What the observed entries of a row say of its latent variables, in probabilistic PCA (Tipping and Bishop, 1999):
 * y = W·z + noise, where W is n × k, z is standard normal and the noise has variance σ². With Wₒ the rows of W at which
 * y is observed, z is normal with covariance M⁻¹ and mean M⁻¹·t, where M = I + WₒᵀWₒ/σ² and t = Wₒᵀ·yₒ/σ².
 *
 * A symmetric matrix is packed: its lower triangle, row by row. Then every M of a panel comes from one product.
 */

import { kernels } from '../kernels/index.ts';
import { Dense } from '../matrix/dense.ts';
import { gapTaker } from '../matrix/gaps.ts';
import { entriesOf, type SparsePanel } from '../matrix/panel.ts';
import { Workspace } from '../matrix/workspace.ts';

/** The least σ², as a share of the total variance. Below it, M cannot be inverted for a row with few values. */
export const LEAST_NOISE = 1e-12;

/** Rows in a panel: enough to repay bringing the n × k²/2 outer products into the cache. */
export const POSTERIOR_ROWS = 96;

/** From this share of gaps on, a dense product is faster than one that visits the gaps alone. */
const DENSE_GAPS = 0.06;

export function packedLength(order: number): number {
  return (order * (order + 1)) / 2;
}

/** Adds to each packed matrix the outer product of the matching row of `vectors` with itself. */
export function addOuterProducts(matrices: Dense, vectors: Dense): Dense {
  const [to, from] = [matrices.values, vectors.values];
  for (let row = 0; row < vectors.rows; row++) {
    const first = row * vectors.stride;
    for (let i = first, at = row * matrices.stride; i < first + vectors.cols; i++) {
      for (let j = first; j <= i; j++) to[at++] += from[i] * from[j];
    }
  }
  return matrices;
}

/** Valid until the next panel. */
export interface Inference {
  /** 1 where a value is missing. */
  gaps: Dense | SparsePanel;
  /** For each row: M⁻¹ packed, then the mean of z, then 1. */
  moments: Dense;
  /** The means of z, which share the memory of `moments`. */
  means: Dense;
  /** The sum over the rows of log det M − tᵀM⁻¹t. */
  deviance: number;
}

function logOfProduct({ values }: Dense): number {
  let [logarithm, product] = [0, 1];
  for (let at = 0; at < values.length; at++) {
    product *= values[at];
    if (product < 1e200) continue;
    logarithm += Math.log(product);
    product = 1;
  }
  return logarithm + Math.log(product);
}

export class Posterior {
  /** W/σ². */
  private readonly scaled: Dense;
  /** For each row w of W, w·wᵀ/σ². */
  private readonly outer: Dense;
  /** M for a row with no gaps. */
  private readonly complete: Float64Array;
  private readonly minusOnes: Float64Array;
  private readonly takeGaps = gapTaker();
  private readonly spaces = [0, 1, 2, 3].map(() => new Workspace());

  constructor(w: Dense, noise: number) {
    this.scaled = w.copy().scaleRows(() => 1 / noise);
    this.outer = addOuterProducts(new Dense(w.rows, packedLength(w.cols)), w).scaleRows(() => 1 / noise);
    this.complete = this.outer.columnSums();
    for (let i = 1; i <= w.cols; i++) this.complete[packedLength(i) - 1] += 1;
    this.minusOnes = this.complete.map(() => -1);
  }

  /** The gaps in `rows` become zeros. */
  infer(rows: Dense): Inference {
    const [k, length] = [this.scaled.cols, this.outer.cols];
    const gaps = this.gapsOf(rows);
    const moments = this.spaces[0].take(rows.rows, length + k + 1).fill(1);
    const [m, means] = [moments.columns(0, length), moments.columns(length, length + k)];
    if (gaps instanceof Dense) gaps.times(this.outer, m);
    else kernels.sparseMultiply(m, gaps, this.outer);
    kernels.standardize(m, m, this.complete, this.minusOnes);

    const t = rows.times(this.scaled, this.spaces[1].take(rows.rows, k));
    const pivots = this.spaces[2].take(rows.rows, k);
    means.assign(t);
    kernels.solvePacked(moments.columns(0, length + k), pivots);
    return { gaps, moments, means, deviance: logOfProduct(pivots) - t.inner(means) };
  }

  private gapsOf(rows: Dense): Dense | SparsePanel {
    const gaps = this.takeGaps(rows);
    if (entriesOf(gaps) < DENSE_GAPS * entriesOf(rows)) return gaps;
    const mask = this.spaces[3].take(rows.rows, rows.cols);
    kernels.densify(mask, gaps);
    return mask;
  }
}
