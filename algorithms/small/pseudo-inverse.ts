import { Dense } from '../../matrix/dense.ts';
import { loadSvd } from './svd.ts';
import { invertLower } from './triangular.ts';

/** L⁺, for a lower triangular or trapezoidal L. Directions that are lost in rounding count as absent. */
export async function pseudoInverse(l: Dense): Promise<Dense> {
  const norm = (a: Dense): number => Math.sqrt(a.squares());
  if (l.rows === l.cols) {
    const inverse = invertLower(l);
    if (norm(l) * norm(inverse) < 1e10) return inverse;
  }
  const svd = await loadSvd();
  const unit = norm(l) || 1;
  const { u, values, v } = svd(Dense.build(l.rows, l.cols, (i, j) => l.get(i, j) / unit));
  return v.scaleColumns(values.map((value) => (value > 1e-12 ? 1 / (value * unit) : 0))).dots(u);
}
