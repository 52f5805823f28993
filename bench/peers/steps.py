"""The algorithms of Gittens et al. (2016) apart from their passes over the matrix, shared by NumPy and Spark."""

import numpy as np

POWER = 2
SLACK = 10


def xray(r, sums, k):
    """Separable NMF from R and the column sums of A. Returns H and the summary."""
    from scipy.optimize import nnls

    anchors, residuals = [], r
    for _ in range(k):
        worst = np.argmax(np.einsum("ij,ij->j", residuals, residuals))
        scores = np.divide(residuals[:, worst] @ r, sums, out=np.full(len(sums), -np.inf), where=sums > 0)
        scores[anchors] = -np.inf
        anchors.append(int(np.argmax(scores)))
        q, t = np.linalg.qr(r[:, anchors])
        h = np.array([nnls(t, column)[0] for column in r.T @ q]).T
        residuals = r - r[:, anchors] @ h
    return h, {"selectedColumns": anchors, "relativeError": np.linalg.norm(residuals) / np.linalg.norm(r)}


def cx(cols, k, squares, gramian, pick):
    """
    `gramian(B)` is B·AᵀA for row vectors B. `pick(columns)` gives T and QᵀA, where those columns of A are Q·T.
    Returns the arrays and the summary.
    """
    random = np.random.default_rng(0)
    image = random.standard_normal((min(cols, k + SLACK), cols))
    for _ in range(POWER + 1):
        basis = np.ascontiguousarray(np.linalg.qr(image.T)[0].T)
        image = gramian(basis)
    values, rotation = np.linalg.eigh(image @ basis.T)
    vectors = np.linalg.qr(image.T @ rotation[:, : -k - 1 : -1])[0]
    leverage = np.einsum("ij,ij->i", vectors, vectors)
    columns = np.sort(np.argsort(-leverage / random.random(cols))[:k])

    t, b = pick(columns)
    errors = np.sqrt(np.maximum(0, 1 - np.array([np.vdot(b, b), values[-k:].sum()]) / squares))
    summary = {"selectedColumns": columns, "relativeError": errors[0], "bestRelativeError": errors.min()}
    return {"x": np.linalg.pinv(t) @ b, "leverage": leverage}, summary
