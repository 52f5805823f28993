/** What each solver does where the user has not said. docs/methods.md tells what each tolerance measures. */

export const DEFAULT_SEED = 0;

export const DEFAULTS = {
  lanczos: { tol: 1e-8, maxIter: 1000 },
  randomized: { tol: 1e-4, maxIter: 200 },
  spca: { tol: 1e-6, maxIter: 200 },
  ppca: { tol: 1e-6, maxIter: 500 },
  varimax: { tol: 1e-10, maxIter: 5000 },
  hals: { tol: 1e-5, maxIter: 1000 },
  cx: { power: 2 },
  ratings: { tol: 3e-4, maxIter: 100 },
  implicit: { tol: 3e-3, maxIter: 100 },
} as const;

/** The relative residual ‖AᵀA·v − σ²·v‖ / σ² that each precision reaches. */
export const RESIDUAL = { auto: DEFAULTS.lanczos.tol, single: 1e-5, double: DEFAULTS.lanczos.tol } as const;
