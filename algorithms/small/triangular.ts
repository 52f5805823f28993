import { Dense } from '../../matrix/dense.ts';

/**
 * L, lower triangular, with L·Lᵀ = G for a positive semi-definite G. A pivot that rounding has wiped out is raised to a
 * small share of its diagonal entry, so that L can always be inverted.
 */
export function cholesky(g: Dense): Dense {
  const n = g.rows;
  const l = new Dense(n, n);
  const { values } = l;
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = g.get(i, j);
      for (let c = 0; c < j; c++) rest -= values[i * n + c] * values[j * n + c];
      values[i * n + j] = j < i ? rest / values[j * n + j] : Math.sqrt(Math.max(rest, 1e-12 * g.get(i, i)) || 1);
    }
  }
  return l;
}

export function invertLower(l: Dense): Dense {
  const n = l.rows;
  const inverse = new Dense(n, n);
  const { values } = inverse;
  for (let i = 0; i < n; i++) {
    values[i * n + i] = 1;
    for (let c = 0; c < i; c++) {
      const entry = l.get(i, c);
      for (let j = 0; j <= c; j++) values[i * n + j] -= entry * values[c * n + j];
    }
    for (let j = 0; j <= i; j++) values[i * n + j] /= l.get(i, i);
  }
  return inverse;
}

/** G⁻¹, for a positive definite G. */
export function invertPositive(g: Dense): Dense {
  const half = invertLower(cholesky(g));
  return half.transposed().times(half);
}
