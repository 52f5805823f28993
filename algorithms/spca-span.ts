/**
 * The span in which sPCA seeks C, and how it moves. EM takes a basis Q (width × D) to Q·G, up to the lengths of its rows.
 * With momentum it goes instead to
 *
 *     Q·(G − c) − (c²/4)·P,
 *
 * where P is the basis before, and every mixing of Q's rows is applied to P too. That is Chebyshev's recurrence: it damps
 * the eigenvalues from 0 to 2c, and needs steps in proportion to 1/√gap, where EM needs 1/gap.
 */
import { Dense } from '../matrix/dense.ts';
import type { View } from '../matrix/kernels/view.ts';
import type { VectorSpace } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { mixRows, orthonormalize } from './orthonormalize.ts';
import { eigenpairs } from './small/eigen.ts';
import { invertLower } from './small/triangular.ts';
import { onRoot } from './solver.ts';
import { ROUNDING } from './spca-model.ts';

/** For each row q of the basis, its Ritz value θ and ‖q·G − θ·q‖. */
export interface Ritz {
  values: Float64Array;
  residuals: Float64Array;
}

/** Whole vectors. P is mix·previous. */
export interface SpanState {
  basis: View;
  momentum?: { previous: View; mix: View };
}

/** Steps of plain EM before momentum sets in. */
const PLAIN_STEPS = 3;

/** The share of the k-th Ritz value that is left undamped where the span shows no gap below it. */
const PLATEAU_MARGIN = 0.1;

/**
 * 2c. The smallest Ritz value is best, but damping that reached the k-th would stall it. So a margin is kept, which narrows
 * as 1/t², like the gap that t steps can resolve. It stays wide on a plateau, and where there are no spare vectors.
 */
export function dampedUpTo(values: Float64Array, k: number, iteration: number): number {
  const [smallest, rounding] = [values[values.length - 1], ROUNDING * values[0]];
  const margin = Math.max((PLAIN_STEPS / iteration) ** 2, values[k - 1] - smallest > rounding ? 0 : PLATEAU_MARGIN);
  const bound = Math.min(smallest, values[k - 1] * (1 - margin));
  return margin < 1 && bound > 100 * rounding ? bound : 0;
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

  /** Starts from these vectors, and from random ones after them. */
  async start(random: Random, first?: Dense): Promise<void> {
    const { space, basis } = this;
    space.randomize(basis, random.stream(0));
    if (first) basis.slice(0, first.rows).assign(first);
    await orthonormalize(basis, { space, random: random.stream(1) });
  }

  /** Rotates Q, and its images, to the Ritz vectors. */
  async rayleighRitz(): Promise<Ritz> {
    const { space, basis, images } = this;
    const projected = await space.dots(images, basis);
    const { values, vectors } = await onRoot(space.comm, () => eigenpairs(projected, basis.rows));
    mixRows(vectors, basis);
    mixRows(vectors, images);
    this.mix &&= vectors.times(this.mix);

    const squares = values.map((value, i) => squaredDistance(images.row(i), value, basis.row(i)));
    await space.comm.allreduce(squares);
    return { values, residuals: squares.map(Math.sqrt) };
  }

  /** Moves to the span of C = diag(gains)·images and of the other images, damping the eigenvalues up to `bound`. */
  async advance(gains: Float64Array, bound: number, random: Random): Promise<void> {
    const { space, basis, images: next, previous } = this;
    const c = bound / 2;
    if (c > 0 && this.mix) next.addProduct(this.mix, previous, -(c ** 2) / 4);
    const gain = (i: number): number => gains[i] ?? 1;
    for (let i = 0; i < next.rows; i++) shiftAndScale(next.row(i), c, basis.row(i), gain(i));

    this.basis = await orthonormalize(previous.assign(next), { space, random });
    this.previous = basis;
    // next = L·Q for a lower triangular L, since the rows were made orthonormal in order.
    const l = c > 0 ? (await space.dots(next, this.basis)).scaleRows((i) => 1 / gain(i)) : undefined;
    this.mix = l && invertLower(l);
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

/** ‖z − θ·q‖². Found from ‖z‖² − θ², it would lose half its digits. */
function squaredDistance(z: Float64Array, theta: number, q: Float64Array): number {
  let total = 0;
  for (let j = 0; j < z.length; j++) total += (z[j] - theta * q[j]) ** 2;
  return total;
}

/** z becomes gain·(z − c·q). */
function shiftAndScale(z: Float64Array, c: number, q: Float64Array, gain: number): void {
  for (let j = 0; j < z.length; j++) z[j] = gain * (z[j] - c * q[j]);
}
