/**
 * The span in which sPCA seeks C, and how it moves. EM takes a basis Q (width × D) to Q·G, up to the lengths of its rows.
 * With momentum it goes instead to
 *
 *     Q·(G − c) − (c²/4)·P,
 *
 * where P is the basis before, and every mixing of Q's rows is applied to P too. That is Chebyshev's recurrence: it damps
 * the eigenvalues from 0 to 2c, and needs steps in proportion to 1/√gap, where EM needs 1/gap.
 */

import type { View } from '../kernels/view.ts';
import { Dense } from '../matrix/dense.ts';
import { onRoot } from '../matrix/on-root.ts';
import type { VectorSpace } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { mixRows, orthonormalize } from './orthonormalize.ts';
import { eigenpairs } from './small/eigen.ts';
import { invertLower } from './small/triangular.ts';
import { ROUNDING } from './spca-model.ts';

export interface Ritz {
  /** θ for each row q of the basis, in falling order. */
  values: Float64Array;
  /** ‖q·G − θ·q‖. */
  residuals: Float64Array;
  /** An estimate of the largest eigenvalue outside the span: the last θ, raised by its residual. */
  outside: number;
}

/** Whole vectors. P is mix·previous. */
export interface SpanState {
  basis: View;
  momentum?: { previous: View; mix: View };
}

/** After t steps, damping stays (MARGIN / t)² short of the k-th Ritz value, which is about the gap that t steps resolve. */
const MARGIN = 1.5;

/** The share of it that is left undamped where the span shows no gap below it: on a plateau, or with no spare vectors. */
const PLATEAU_MARGIN = 0.1;

/** 2c. It would best be the largest eigenvalue outside the span, but damping that reached the k-th would stall it. */
export function dampingBound({ values, residuals, outside }: Ritz, k: number, iteration: number): number {
  const rounding = ROUNDING * values[0];
  const last = values.length - 1;
  // Ritz values that agree far better than they are known belong to one repeated eigenvalue.
  const plateau = values[k - 1] - values[last] <= rounding + residuals[last] / 10;
  const margin = Math.max((MARGIN / iteration) ** 2, plateau ? PLATEAU_MARGIN : 0);
  const bound = Math.min(outside, values[k - 1] * (1 - margin));
  return margin < 1 && bound > 100 * rounding ? bound : 0;
}

const ONE = Dense.identity(1);

function vector(vectors: Dense, i: number): Dense {
  return vectors.slice(i, i + 1);
}

export class Span {
  /** Q, whose rows are orthonormal. */
  basis: Dense;
  /** Q·G, which the caller fills. */
  readonly images: Dense;
  private previous: Dense;
  /** P is mix·previous. Without it there is no momentum yet. */
  private mix?: Dense;

  constructor(
    private readonly space: VectorSpace,
    width: number,
  ) {
    [this.basis, this.images, this.previous] = [0, 1, 2].map(() => space.vectors(width));
  }

  /** Starts from the span of a guess, or of random vectors. */
  async start(random: Random, guess?: Dense): Promise<void> {
    const { space, basis } = this;
    if (guess) basis.assign(guess);
    else space.randomize(basis, random.stream(0));
    await orthonormalize(basis, { space, random: random.stream(1) });
  }

  /** Rotates Q, and its images, to the Ritz vectors. */
  async rayleighRitz(): Promise<Ritz> {
    const { space, basis, images } = this;
    const projected = await space.dots(images, basis);
    const { values, vectors } = await onRoot(space.comm, () => eigenpairs(projected, basis.rows));
    mixRows(vectors, basis, space);
    mixRows(vectors, images, space);
    this.mix &&= vectors.times(this.mix);

    // Found as ‖q·G‖² − θ², a residual would lose half its digits.
    const residual = space.vectors(1);
    const squares = values.map((value, i) =>
      residual.assign(vector(images, i)).addProduct(ONE, vector(basis, i), -value).squares(),
    );
    await space.comm.allreduce(squares);
    const residuals = squares.map(Math.sqrt);
    return { values, residuals, outside: values[basis.rows - 1] + residuals[basis.rows - 1] };
  }

  /** Moves to the span of C = diag(gains)·images and of the other images, damping the eigenvalues up to `bound`. */
  async advance(gains: Float64Array, bound: number, random: Random): Promise<void> {
    const { space, basis, images: next, previous } = this;
    const c = bound / 2;
    if (c > 0 && this.mix) next.addProduct(this.mix, previous, -(c ** 2) / 4);
    for (let i = 0; i < next.rows; i++) {
      vector(next, i).addProduct(ONE, vector(basis, i), -c);
      vector(previous, i)
        .fill(0)
        .addProduct(ONE, vector(next, i), gains[i] ?? 1);
    }
    this.basis = await orthonormalize(previous, { space, random });
    this.previous = basis;
    // next = L·Q for a lower triangular L, since the rows were made orthonormal in order.
    this.mix = c > 0 ? invertLower(await space.dots(next, this.basis)) : undefined;
  }

  async save(): Promise<SpanState> {
    const { space, mix } = this;
    return { basis: await space.join(this.basis), momentum: mix && { previous: await space.join(this.previous), mix } };
  }

  load({ basis, momentum }: SpanState): void {
    this.basis.assign(this.space.slice(Dense.of(basis)));
    if (!momentum) return;
    this.previous.assign(this.space.slice(Dense.of(momentum.previous)));
    this.mix = Dense.of(momentum.mix);
  }
}
