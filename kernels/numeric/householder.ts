/**
 * Householder reflections and plane rotations. Eight reflections make one block Q = I − V·T·Vᵀ, with V unit lower
 * trapezoidal and T upper triangular (Schreiber and Van Loan, 1989). A block acts on two runs of rows, `upper` (at most
 * eight) and `lower`, so that the zeros of a triangle between them cost nothing.
 */

import { type View, zeros } from '../view.ts';
import { accumulate, multiply } from './products.ts';
import { type Block, blocksOf, WIDTH } from './reflector-blocks.ts';

/** The reflection I − τ·v·vᵀ that takes (head, x) to (β, 0), where v = (1, scale·x) and `squares` is xᵀx. */
function reflection(head: number, squares: number): { beta: number; tau: number; scale: number } {
  if (squares < 1e-290) return { beta: head, tau: 0, scale: 0 };
  const beta = (head < 0 || Object.is(head, -0) ? 1 : -1) * Math.sqrt(head * head + squares);
  return { beta, tau: (beta - head) / beta, scale: 1 / (head - beta) };
}

function eliminate({ rows, values: v }: View, t: View, j: number): void {
  const products = new Float64Array(WIDTH);
  for (let i = j + 1; i < rows; i++) {
    for (let c = 0; c < WIDTH; c++) products[c] += v[i * WIDTH + j] * v[i * WIDTH + c];
  }
  const { beta, tau, scale } = reflection(v[j * WIDTH + j], products[j]);
  for (let c = 0; c < WIDTH; c++) products[c] = tau * (v[j * WIDTH + c] + scale * products[c]);
  for (let i = j; i < rows; i++) {
    const x = i === j ? 1 : v[i * WIDTH + j] * scale;
    v[i * WIDTH + j] = i === j ? beta : x;
    for (let c = j + 1; c < WIDTH; c++) v[i * WIDTH + c] -= x * products[c];
  }
  for (let r = 0; r < j; r++) {
    for (let c = r; c < j; c++) t.values[r * t.stride + j] -= t.values[r * t.stride + c] * products[c];
  }
  t.values[j * t.stride + j] = tau;
}

function part({ stride, values }: View, top: number, bottom: number, left: number, right: number): View {
  return { rows: bottom - top, cols: right - left, stride, values: values.subarray(top * stride + left) };
}

/** A block's T and V, which lie one after the other in the reflectors. */
function factorsOf({ at, end }: Block, reflectors: Float64Array): [t: View, v: View] {
  const all = { rows: end, cols: WIDTH, stride: WIDTH, values: reflectors };
  return [part(all, at, at + WIDTH, 0, WIDTH), part(all, at + WIDTH, end, 0, WIDTH)];
}

/** The two runs of rows that a block acts on, in columns [left, right). */
function runsOf({ first, last, rest }: Block, c: View, left: number, right: number): [upper: View, lower: View] {
  return [part(c, first, last, left, right), part(c, rest, c.rows, left, right)];
}

/** The QR factorization of [upper; lower], at most eight columns wide. R replaces `upper`; V and T are written. */
function factorStrip(t: View, v: View, upper: View, lower: View): void {
  t.values.fill(0, 0, WIDTH * WIDTH);
  v.values.fill(0, 0, v.rows * WIDTH);
  for (let i = 0; i < v.rows; i++) {
    const [from, row] = i < upper.rows ? [upper, i] : [lower, i - upper.rows];
    for (let c = 0; c < from.cols; c++) v.values[i * WIDTH + c] = from.values[row * from.stride + c];
  }
  for (let j = 0; j < Math.min(upper.rows, upper.cols); j++) eliminate(v, t, j);
  for (let i = 0; i < upper.rows; i++) {
    for (let c = 0; c < upper.cols; c++) {
      upper.values[i * upper.stride + c] = c >= i ? v.values[i * WIDTH + c] : 0;
      if (c >= i) v.values[i * WIDTH + c] = c === i ? 1 : 0;
    }
  }
}

/** Multiplies [upper; lower] by a block, or by its transpose, in place. */
function reflect(t: View, v: View, upper: View, lower: View, transposed: boolean): void {
  const { cols } = upper;
  const [w, z] = [zeros(WIDTH, cols), zeros(WIDTH, cols)];
  const [vUpper, vLower] = [part(v, 0, upper.rows, 0, WIDTH), part(v, upper.rows, v.rows, 0, WIDTH)];
  accumulate(w, vUpper, upper, 1);
  accumulate(w, vLower, lower, 1);
  if (transposed) accumulate(z, t, w, -1);
  else multiply(z, t, w, -1, false);
  multiply(upper, vUpper, z, 1, true);
  multiply(lower, vLower, z, 1, true);
}

/**
 * The QR factorization of a stack whose first `top` rows are upper triangular already. R is left in its first rows,
 * and the rest has no meaning. With `keep`, every block stays in `reflectors`, for `applyQ`.
 */
export function triangulate(stack: View, top: number, keep: boolean, reflectors: Float64Array): void {
  const { rows, cols, stride, values } = stack;
  for (const block of blocksOf({ rows, cols, top })) {
    const factors = factorsOf(keep ? block : { ...block, at: 0, end: block.end - block.at }, reflectors);
    const edge = Math.min(block.first + WIDTH, cols);
    factorStrip(...factors, ...runsOf(block, stack, block.first, edge));
    reflect(...factors, ...runsOf(block, stack, edge, cols), true);
  }
  for (let i = top; i < Math.min(rows, cols); i++) values.fill(0, i * stride, i * stride + i);
}

/** Multiplies C in place by the Q of a stack that had C's number of rows, and this width and triangle. */
export function applyQ(c: View, cols: number, top: number, reflectors: Float64Array): void {
  for (const block of blocksOf({ rows: c.rows, cols, top }).reverse()) {
    reflect(...factorsOf(block, reflectors), ...runsOf(block, c, 0, c.cols), false);
  }
}

/**
 * Reduces a symmetric matrix, given on and above its diagonal, to tridiagonal form. Reflection k is `taus[k]` with the
 * part of row k that lies right of the diagonal. `beside[k]` is entry (k, k + 1) of the result.
 */
export function tridiagonalize(a: View, diagonal: Float64Array, beside: Float64Array, taus: Float64Array): void {
  const { rows: n, stride, values } = a;
  for (let k = 0; k < n; k++) {
    const u = values.subarray(k * stride, k * stride + n);
    [diagonal[k], beside[k], taus[k]] = [u[k], 0, 0];
    if (k + 1 === n) break;
    const squares = u.subarray(k + 2).reduce((sum, x) => sum + x * x, 0);
    const { beta, tau, scale } = reflection(u[k + 1], squares);
    [beside[k], taus[k]] = [beta, tau];
    for (let j = k + 1; j < n; j++) u[j] = j === k + 1 ? 1 : u[j] * scale;

    const w = new Float64Array(n);
    let overlap = 0;
    for (let i = k + 1; i < n; i++) {
      for (let j = k + 1; j < n; j++) w[i] += tau * values[j < i ? j * stride + i : i * stride + j] * u[j];
      overlap += w[i] * u[i];
    }
    for (let i = k + 1; i < n; i++) w[i] -= 0.5 * tau * overlap * u[i];
    for (let i = k + 1; i < n; i++) {
      for (let j = i; j < n; j++) values[i * stride + j] -= u[i] * w[j] + w[i] * u[j];
    }
  }
}

/** Applies rotations to Z, last first. Each row of `log` is (p, cosine, sine), and turns rows p and p + 1. */
export function rotate(z: View, log: View): void {
  for (let r = log.rows - 1; r >= 0; r--) {
    const first = log.values[r * log.stride] * z.stride;
    const c = log.values[r * log.stride + 1];
    const s = log.values[r * log.stride + 2];
    for (let at = first; at < first + z.cols; at++) {
      const x = z.values[at];
      z.values[at] = c * x - s * z.values[at + z.stride];
      z.values[at + z.stride] = s * x + c * z.values[at + z.stride];
    }
  }
}
