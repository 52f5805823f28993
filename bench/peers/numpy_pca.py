"""
PCA as a capable user writes it in NumPy and SciPy: the file is mapped, and products are in its own precision.
Each solver returns the k largest eigenvalues of the centred AᵀA, their vectors as rows, the mean and the scores.
"""

import numpy as np
from common import load, parser, save

# Rows in a block: few where it must be converted, so that it stays in the cache, and otherwise many.
BLOCK_ROWS = {"converted": 4096, "mapped": 65536}
LANCZOS_WIDTH = 16
# Of a residual, relative to its eigenvalue. These are rankwise's, at each precision.
TOLERANCE = {"float32": 1e-5, "float64": 1e-8}


def precision_of(a):
    return "float32" if a.dtype == np.float32 else "float64"


def covariance(a, k):
    """Two passes by blocks of rows, so that integers are never converted whole. Sums over blocks are in float64."""
    (rows, cols), real = a.shape, precision_of(a)
    step = BLOCK_ROWS["mapped" if a.dtype == real else "converted"]
    spans = [slice(start, start + step) for start in range(0, rows, step)]
    gram, mean, ones = np.zeros((cols, cols)), np.zeros(cols), np.ones(step, real)
    for span in spans:
        block = a[span].astype(real, copy=False)
        gram += block.T @ block
        mean += ones[: len(block)] @ block
    mean /= rows
    values, vectors = np.linalg.eigh(gram - np.outer(rows * mean, mean))
    components = vectors.T[::-1][:k].astype(real, order="C")
    scores, shift = np.empty((rows, k), real), (components @ mean).astype(real)
    for span in spans:
        np.matmul(a[span].astype(real, copy=False), components.T, out=scores[span])
        scores[span] -= shift
    return values[::-1][:k], components, mean, scores


def lanczos(a, k):
    """Block Lanczos with full reorthogonalization. Vectors are rows, which is the faster layout for OpenBLAS."""
    (rows, cols), real = a.shape, precision_of(a)
    a, width = a.astype(real, copy=False), min(LANCZOS_WIDTH, cols)
    mean = np.ones(rows, real) @ a / rows
    block = np.linalg.qr(np.random.default_rng(0).standard_normal((cols, width)))[0].T
    basis, projected, left = np.empty((0, cols)), np.empty((0, 0)), []
    while True:
        basis = np.vstack([basis, block])
        narrow = block.astype(real, order="C")
        left.append(narrow @ a.T - (narrow @ mean)[:, None])
        image = (left[-1] @ a - left[-1].sum(axis=1, keepdims=True) * mean).astype(np.float64, copy=False)
        overlaps = image @ basis.T
        projected = np.vstack([np.pad(projected, ((0, 0), (0, len(block)))), overlaps])
        image -= overlaps @ basis
        image -= (image @ basis.T) @ basis
        following, coupling = np.linalg.qr(image.T)
        values, vectors = np.linalg.eigh(projected, "L")
        values, vectors = values[::-1][:k], vectors[:, ::-1][:, :k]
        residuals = np.linalg.norm(coupling @ vectors[-len(block) :], axis=0)
        if len(basis) == cols or (len(basis) >= k and np.all(residuals <= TOLERANCE[real] * values)):
            # The basis has been multiplied by A already, so the scores need no pass of their own.
            return values, (vectors.T @ basis).astype(real), mean, np.vstack(left).T @ vectors.astype(real)
        block = following.T[: cols - len(basis)]


def sparse(a, k):
    """ARPACK on the centred AᵀA, which is never formed."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    (rows, cols), transposed = a.shape, a.T
    mean = transposed @ np.ones(rows) / rows
    # A dot product by einsum, since BLAS would wake threads that then spin beside the sparse products.
    gramian = LinearOperator(
        (cols, cols), lambda x: transposed @ (a @ x) - rows * np.einsum("i,i", mean, x) * mean, dtype=np.float64
    )
    values, vectors = eigsh(gramian, k, tol=TOLERANCE["float64"])
    vectors = np.ascontiguousarray(vectors[:, ::-1])
    scores = a @ vectors
    scores -= mean @ vectors
    return values[::-1], vectors.T, mean, scores


if __name__ == "__main__":
    solvers = {"covariance": covariance, "lanczos": lanczos, "sparse": sparse}
    options = parser(*solvers).parse_args()
    matrix = load(options.input, "mmap" if options.input.suffix == ".npy" else None)
    values, components, mean, scores = solvers[options.job](matrix, options.k)
    save(options.out, {"components": components, "mean": mean, "scores": scores}, singularValues=np.sqrt(values))
