import { Dense } from '../../matrix/dense.ts';
import { invertLower } from './triangular.ts';

/** L⁺, for a lower triangular or trapezoidal L. Directions that are lost in rounding count as absent. */
export async function pseudoInverse(l: Dense): Promise<Dense> {
  const norm = (a: Dense): number => Math.sqrt(a.squares());
  if (l.rows === l.cols) {
    const inverse = invertLower(l);
    if (norm(l) * norm(inverse) < 1e10) return inverse;
  }
  const { Matrix, SingularValueDecomposition } = await import('ml-matrix');
  const unit = norm(l) || 1;
  const svd = new SingularValueDecomposition(new Matrix(l.to2DArray()).div(unit));
  const reciprocals = Float64Array.from(svd.diagonal, (value) => (value > 1e-12 ? 1 / (value * unit) : 0));
  const [u, v] = [svd.leftSingularVectors, svd.rightSingularVectors].map((side) => Dense.from(side.to2DArray()));
  return v.scaleColumns(reciprocals).dots(u);
}
