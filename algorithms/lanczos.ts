/**
 * Block Lanczos with full reorthogonalisation and thick restarts (Wu and Simon, 2000), for the largest eigenpairs of an
 * operator G. The rows of Q (size × n) and of the next block N (width × n) are orthonormal, and at every step
 *
 *     Q·G = T·Q + Cᵀ·N,      T symmetric (size × size), C the coupling (width × size).
 *
 * So an eigenpair (θ, s) of T gives the Ritz pair (θ, s·Q), whose residual has length ‖C·s‖.
 */

import type { View } from '../kernels/view.ts';
import { Dense } from '../matrix/dense.ts';
import { onRoot } from '../matrix/on-root.ts';
import type { Operator } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { noCheckpoint } from './checkpoint.ts';
import { DEFAULTS } from './defaults.ts';
import { mixRows, orthonormalize, randomBasis } from './orthonormalize.ts';
import { onPlateau } from './plateau.ts';
import { eigenpairs } from './small/eigen.ts';
import type { FirstStep, Pairs, SolverOptions } from './solver.ts';

export interface LanczosOptions extends SolverOptions {
  /** Vectors in a block. */
  width: number;
  /** Vectors that the basis may hold before a restart. At least k and two blocks are always held. */
  capacity: number;
  /** Zero for each coordinate that the operator is known to annihilate. */
  support?: Float64Array;
  /** The first block, where its images are known. It is used if it has `width` vectors. */
  first?: FirstStep;
  /** A residual this far below the largest eigenvalue is the operator's rounding error. */
  rounding?: number;
}

export interface LanczosResult extends Pairs {
  converged: boolean;
  /** ‖G·v − θ·v‖ / θ for each pair. */
  residuals: number[];
  /** The largest of them after each step at which they were looked at. */
  history: { iteration: number; residual: number }[];
}

interface State {
  basis: View;
  values: Float64Array;
  coupling: View;
  history: LanczosResult['history'];
}

const ROUNDING = 2e-15;

/** Vectors in a basis that is costly to check, the most steps between its checks, and a step's gain that is rarely beaten. */
const LONG_BASIS = 64;
const MOST_UNCHECKED = 5;
const FAST_GAIN = 30;

class Factorization {
  size = 0;
  /** C's columns before this one are zero. */
  private coupledFrom = 0;
  private coupling: Dense;
  private readonly basis: Dense;
  private readonly t: Dense;
  private readonly image: Dense;

  constructor(
    private readonly operator: Operator,
    width: number,
    readonly capacity: number,
  ) {
    this.basis = operator.space.vectors(Math.min(capacity + width, operator.space.size));
    this.t = new Dense(capacity, capacity);
    this.image = operator.space.vectors(width);
    this.coupling = new Dense(width, 0);
  }

  /** N. It narrows, and at last vanishes, as the basis fills the whole space. */
  get next(): Dense {
    return this.basis.slice(this.size, this.size + this.coupling.rows);
  }

  /** Takes N into Q, with one application of the operator unless its images are known. */
  async expand(random: Random, images?: Dense): Promise<void> {
    const { space } = this.operator;
    const [block, from, to] = [this.next, this.size, this.size + this.next.rows];
    const residual = this.image.slice(0, block.rows);
    if (images) residual.assign(images);
    else await this.operator.apply(block, residual);

    this.t.slice(from, to, 0, from).assign(this.coupling);
    this.t.slice(from, to, from, to).assign(await space.dots(residual, block));
    residual.addProduct(this.t.slice(from, to, this.coupledFrom, to), this.basis.slice(this.coupledFrom, to), -1);

    const next = this.basis.slice(to, Math.min(to + block.rows, space.size));
    await orthonormalize(next.assign(residual.slice(0, next.rows)), { space, random: random.stream(0) });
    await orthonormalize(next, { space, against: this.basis.slice(0, to), random: random.stream(1) });
    this.coupling = new Dense(next.rows, to);
    this.coupling.columns(from, to).assign(await space.dots(next, residual));
    [this.coupledFrom, this.size] = [from, to];
  }

  /** The largest eigenpairs of T, which is held on and below its diagonal, and the lengths of their residuals. */
  ritz(count: number): Promise<Pairs & { norms: Float64Array }> {
    return onRoot(this.operator.space.comm, () => {
      const pairs = eigenpairs(this.t.slice(0, this.size, 0, this.size).transposed(), count);
      return { ...pairs, norms: pairs.vectors.dots(this.coupling).rowSquares().map(Math.sqrt) };
    });
  }

  /** Shrinks Q to these Ritz vectors, which makes T diagonal. */
  restart({ values, vectors }: Pairs): Dense {
    const { next } = this;
    mixRows(vectors, this.basis.slice(0, this.size), this.operator.space);
    this.coupling = this.coupling.dots(vectors);
    [this.coupledFrom, this.size] = [0, values.length];
    this.next.assign(next);
    this.t.fill(0);
    for (const [i, value] of values.entries()) this.t.set(i, i, value);
    return this.basis.slice(0, this.size);
  }

  /** What a restart would leave. Unlike Q, it takes little more room than the answer, so a rank can hold it whole. */
  async save({ values, vectors }: Pairs): Promise<Omit<State, 'history'>> {
    const kept = this.operator.space.vectors(values.length + this.next.rows);
    vectors.times(this.basis.slice(0, this.size), kept.slice(0, values.length));
    kept.slice(values.length, kept.rows).assign(this.next);
    return { basis: await this.operator.space.join(kept), values, coupling: this.coupling.dots(vectors) };
  }

  load({ basis, values, coupling }: State): void {
    this.basis.slice(0, basis.rows).assign(this.operator.space.slice(Dense.of(basis)));
    for (const [i, value] of values.entries()) this.t.set(i, i, value);
    [this.size, this.coupling] = [values.length, Dense.of(coupling)];
  }
}

/**
 * A block finds no more copies of an eigenvalue than it has vectors. So where it has found that many, and a smaller
 * value follows them, a further copy may have been missed.
 */
function mayHideCopies(values: Float64Array, width: number, tol: number): boolean {
  const same = (i: number, j: number): boolean =>
    values[i] - values[j] <= Math.min(100 * tol, 1e-2) * Math.abs(values[i]) + 100 * ROUNDING * Math.abs(values[0]);
  return values.some((_, i) => i + width < values.length && same(i, i + width - 1) && !same(i, values.length - 1));
}

/** Solving for a long basis's Ritz pairs costs a part of a pass, so it is put off while they cannot have converged. */
function worthChecking(size: number, iteration: number, history: LanczosResult['history'], tol: number): boolean {
  const [before, last] = history.slice(-2);
  if (size < LONG_BASIS || !last) return true;
  const recent = (before.residual / last.residual) ** (1 / (last.iteration - before.iteration));
  const steps = iteration - last.iteration;
  return steps >= MOST_UNCHECKED || last.residual / Math.max(FAST_GAIN, recent ** 2) ** steps <= tol;
}

/** Each residual's length over its eigenvalue, or over the smallest for which rounding allows the tolerance. */
export function relativeResiduals(
  norms: ArrayLike<number>,
  values: Float64Array,
  tol: number,
  rounding = ROUNDING,
): number[] {
  const smallest = Math.max(
    (rounding * Math.max(values[0], -values[values.length - 1])) / Math.max(tol, rounding),
    Number.MIN_VALUE,
  );
  return Array.from(norms, (norm, i) => norm / Math.max(Math.abs(values[i]), smallest));
}

export async function lanczos(operator: Operator, options: LanczosOptions): Promise<LanczosResult> {
  const { space } = operator;
  const {
    k,
    random,
    tol = DEFAULTS.lanczos.tol,
    maxIter = DEFAULTS.lanczos.maxIter,
    rounding = ROUNDING,
    checkpoint = noCheckpoint,
  } = options;
  const width = Math.min(options.width, space.size);
  const solver = `lanczos-${k}-${width}`;
  const saved = await checkpoint.restore<State>(solver);
  const room = Math.max(options.capacity, k + 2 * width);
  const krylov = new Factorization(operator, width, room + width >= space.size ? space.size : room);
  const history = saved?.history ?? [];
  const first = !saved && options.first?.vectors.rows === width ? options.first : undefined;
  if (saved) krylov.load(saved);
  else krylov.next.assign(first?.vectors ?? (await randomBasis(space, width, random, options.support)));

  for (let iteration = (history.at(-1)?.iteration ?? 0) + 1; ; iteration++) {
    if (krylov.size + krylov.next.rows > krylov.capacity) {
      krylov.restart(await krylov.ritz(k + Math.floor(0.4 * Math.max(0, krylov.capacity - width - k))));
    }
    await krylov.expand(random.stream(iteration + 1), iteration === 1 ? first?.images : undefined);
    const mustCheck = iteration >= maxIter || krylov.size === space.size;
    if (krylov.size < k || !(mustCheck || worthChecking(krylov.size, iteration, history, tol))) continue;

    const ritz = await krylov.ritz(k);
    const residuals = relativeResiduals(ritz.norms, ritz.values, tol, rounding);
    history.push({ iteration, residual: Math.max(...residuals) });
    // On a plateau even random vectors have small residuals. The second step finds what stands above it.
    const untried = iteration === 1 && krylov.size < space.size && onPlateau(ritz.values, 0);
    const converged = Math.max(...residuals) <= (untried ? rounding : Math.max(tol, rounding));
    if (converged && krylov.size < space.size && mayHideCopies(ritz.values, width, tol)) {
      return lanczos(operator, { ...options, width: 2 * width, capacity: options.capacity + 2 * width });
    }
    if (converged || iteration >= maxIter) {
      return { values: ritz.values, vectors: await space.join(krylov.restart(ritz)), converged, residuals, history };
    }
    await checkpoint.offer<State>(solver, async () => {
      return { ...(await krylov.save(await krylov.ritz(Math.min(k + width, krylov.size)))), history };
    });
  }
}
