"""NMF by a blocked LAPACK TSQR on every core, and CX in NumPy."""

import multiprocessing

import numpy as np
import steps
from common import load, parser, save
from threadpoolctl import threadpool_limits


def fold(path, part, parts, block):
    """R and the column sums of one core's rows. dtpqrt folds each block into the triangle while it is in the cache."""
    from scipy.linalg.lapack import dtpqrt

    rows = np.array_split(load(path, "mmap"), parts)[part]
    cols = rows.shape[1]
    r, sums = np.zeros((cols, cols), order="F"), np.zeros(cols)
    with threadpool_limits(1):
        for start in range(0, len(rows), block):
            panel = np.array(rows[start : start + block], np.float64, order="F")
            sums += np.ones(len(panel)) @ panel
            r = dtpqrt(0, min(cols, 4), r, panel, overwrite_a=True, overwrite_b=True)[0]
    return np.triu(r), sums


def nmf(options):
    import scipy.linalg

    shares = [(options.input, part, options.cores, options.block) for part in range(options.cores)]
    with multiprocessing.get_context("fork").Pool(options.cores) as pool:
        triangles, sums = zip(*pool.starmap(fold, shares), strict=True)
    (r,) = scipy.linalg.qr(np.vstack(triangles), mode="r")
    h, summary = steps.xray(r[: r.shape[1]], sum(sums), options.k)
    w = load(options.input, "mmap").take(summary["selectedColumns"], axis=1)
    save(options.out, {"w": w, "h": h}, **summary)


def cx(options):
    a = np.asarray(load(options.input, "mmap"), np.float64)
    chosen = {}

    def pick(columns):
        chosen["c"] = a.take(columns, axis=1)
        q, t = np.linalg.qr(chosen["c"])
        return t, q.T @ a

    arrays, summary = steps.cx(a.shape[1], options.k, np.vdot(a, a), lambda basis: (basis @ a.T) @ a, pick)
    save(options.out, arrays | chosen, **summary)


if __name__ == "__main__":
    jobs = {"nmf": nmf, "cx": cx}
    arguments = parser(*jobs)
    arguments.add_argument("--cores", type=int)
    arguments.add_argument("--block", type=int)
    given = arguments.parse_args()
    jobs[given.job](given)
