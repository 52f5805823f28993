/**
 * Least squares with triangular factors that may be singular, or nearly so. A direction with singular value σ multiplies
 * the answer's rounding errors by 1/σ, so it is left out where those would outweigh what it fits. Columns are judged at
 * unit length, because a faint column is known as well as a strong one.
 */
import { Dense } from '../../matrix/dense.ts';
import { loadSvd, type Svd } from './svd.ts';
import { invertLower } from './triangular.ts';

/** The share of the largest singular value under which a direction is left out. */
const LEAST_VALUE = 1e-14;

/** The same for the product of two, whose best value depends on how the roundings fall, so each of these is tried. */
const LEAST_PRODUCTS = Array.from({ length: 12 }, (_, i) => (16 * Number.EPSILON) / 2 ** i);

/** Up to these condition numbers, of each factor and of two together, an inverse loses no digit that matters. */
const WELL_CONDITIONED = 1e6;
const WELL_CONDITIONED_PAIR = 1e9;

function reciprocalLengths(t: Dense): Float64Array {
  return t
    .transposed()
    .rowSquares()
    .map((squares) => (squares > 0 ? 1 / Math.sqrt(squares) : 0));
}

/** T⁻¹ for an upper triangular T, if it is square and well conditioned. It costs far less than an SVD. */
function inverted(t: Dense): { inverse: Dense; condition: number } | undefined {
  if (t.rows !== t.cols) return undefined;
  const units = reciprocalLengths(t);
  const inverse = invertLower(t.copy().scaleColumns(units).transposed()).transposed();
  const condition = Math.sqrt(t.cols * inverse.squares());
  return condition < WELL_CONDITIONED ? { inverse: inverse.scaleRows((j) => units[j]), condition } : undefined;
}

/** T⁺ = V·diag(1 / values)·Uᵀ, from the SVD of T with its columns multiplied by `units`. The largest value is 1. */
async function inverseFactors(t: Dense, units: Float64Array): Promise<Svd> {
  const square = new Dense(t.cols, t.cols);
  square.slice(0, t.rows).assign(t).scaleColumns(units);
  const { u, values, v } = (await loadSvd())(square);
  const largest = values[0] || 1;
  return {
    u: u.slice(0, t.rows),
    values: values.map((value) => (value > LEAST_VALUE * largest ? value / largest : 0)),
    v: v.scaleRows((j) => units[j] / largest),
  };
}

/** The X that minimises ‖B − T·X‖, for an upper triangular or trapezoidal T. */
export async function leastSquares(t: Dense, b: Dense): Promise<Dense> {
  const inverse = inverted(t)?.inverse;
  if (inverse) return inverse.times(b);
  const rank = ({ values }: Svd): number => values.filter((value) => value > 0).length;
  const scaled = await inverseFactors(t, reciprocalLengths(t));
  // Among equal fits, only T as it stands gives the shortest X.
  const singular = rank(scaled) < t.cols;
  const plain = singular && (await inverseFactors(t, new Float64Array(t.cols).fill(1 / Math.sqrt(t.squares() || 1))));
  const { u, values, v } = plain && rank(plain) >= rank(scaled) ? plain : scaled;
  // The factors are applied in turn. Their product would spread its largest rounding errors over every direction.
  const along = u.transposed().times(b);
  return v.times(along.scaleRows((i) => (values[i] > 0 ? 1 / values[i] : 0)));
}

/**
 * The U that minimises ‖M − T·U·Sᵀ‖, for two such factors. Their conditions multiply, so directions are damped in pairs.
 * `reachable` is the part of ‖M‖² that a U with unlimited digits would fit.
 */
export async function twoSidedLeastSquares(t: Dense, m: Dense, s: Dense): Promise<{ u: Dense; reachable: number }> {
  const [first, second] = [t, s].map(inverted);
  if (first && second && first.condition * second.condition < WELL_CONDITIONED_PAIR) {
    return { u: first.inverse.times(m).dots(second.inverse), reachable: m.squares() };
  }
  const [left, right] = [await inverseFactors(t, reciprocalLengths(t)), await inverseFactors(s, reciprocalLengths(s))];
  const along = left.u.transposed().times(m).times(right.u);
  const fits = LEAST_PRODUCTS.map((least) => {
    const damped = Dense.build(along.rows, along.cols, (i, j) => {
      const product = left.values[i] * right.values[j];
      return (along.get(i, j) * product ** 3) / (product ** 4 + least ** 4);
    });
    const u = left.v.times(damped).dots(right.v);
    return { u, misfit: m.copy().addProduct(t.times(u), s.transposed(), -1).squares() };
  });
  const { u } = fits.reduce((best, fit) => (fit.misfit < best.misfit ? fit : best));
  const reachable = along
    .scaleRows((i) => Math.sign(left.values[i]))
    .scaleColumns(right.values.map(Math.sign))
    .squares();
  return { u, reachable };
}
