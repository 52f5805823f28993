"""PCA and NMF by scikit-learn."""

import numpy as np
from common import load, parser, save
from sklearn.decomposition import NMF, PCA


def matrix(options):
    a = load(options.input, options.reader)
    return a.astype(np.float64, copy=False)


def pca(options):
    a = matrix(options)
    # svds squares its tolerance before ARPACK sees it, so this is rankwise's 1e-8.
    model = PCA(options.k, svd_solver=options.solver, tol=1e-4, copy=options.reader == "mmap", random_state=0)
    scores = model.fit_transform(a)
    arrays = {"components": model.components_, "mean": model.mean_, "scores": scores}
    save(options.out, arrays, singularValues=model.singular_values_)


def nmf(options):
    a = matrix(options)
    model = NMF(options.k, init=options.init, max_iter=options.max_iter, tol=0, random_state=0)
    w = model.fit_transform(a)
    save(options.out, {"w": w, "h": model.components_}, relativeError=model.reconstruction_err_ / np.linalg.norm(a))


def nmf_history(options):
    """The error after each iteration of `nmf`, until it reaches the target. Coordinate descent has no other state."""
    from sklearn.decomposition import non_negative_factorization

    a = matrix(options)
    squares = np.vdot(a, a)
    w, h, init, history = None, None, options.init, []
    for iteration in range(1, options.max_iter + 1):
        w, h, _ = non_negative_factorization(a, w, h, options.k, init=init, max_iter=1, tol=0, random_state=0)
        init = "custom"
        error = np.sqrt(1 - (2 * np.vdot(w.T @ a, h) - np.vdot(w.T @ w, h @ h.T)) / squares)
        history.append({"iteration": iteration, "relativeError": error})
        if error <= options.target:
            break
    save(options.out, {}, history=history)


if __name__ == "__main__":
    jobs = {"pca": pca, "nmf": nmf, "nmf-history": nmf_history}
    arguments = parser(*jobs)
    arguments.add_argument("--reader")
    arguments.add_argument("--solver", default="auto")
    arguments.add_argument("--init")
    arguments.add_argument("--max-iter", type=int)
    arguments.add_argument("--target", type=float)
    given = arguments.parse_args()
    jobs[given.job](given)
