"""A field's usual tool, from its own file to the components: scanpy for cells, and PLINK 2 for genotypes."""

import resource
import subprocess

import numpy as np
from common import parser, save


def cells(arguments):
    import scanpy
    from sklearn.utils.sparsefuncs import mean_variance_axis

    data = scanpy.read_h5ad(arguments.input)
    scanpy.pp.normalize_total(data, target_sum=1e4)
    scanpy.pp.log1p(data)
    # By plain variance, so that both sides keep the same genes. It takes less time than highly_variable_genes.
    _, variances = mean_variance_axis(data.X, axis=0)
    data = data[:, np.sort(np.argsort(-variances)[: arguments.genes])].copy()
    scanpy.pp.pca(data, n_comps=arguments.k, svd_solver=arguments.solver)
    values = np.sqrt(data.uns["pca"]["variance"].astype(float) * (data.n_obs - 1))
    save(arguments.out, {"scores": data.obsm["X_pca"], "components": data.varm["PCs"].T}, singularValues=values)


def genotypes(arguments):
    arguments.out.mkdir(parents=True, exist_ok=True)
    stem, out = arguments.input.with_suffix(""), arguments.out / "plink"
    command = ["plink2", "--bfile", stem, "--pca", "approx", str(arguments.k), "--seed", "1", "--silent", "--out", out]
    subprocess.run(command, check=True)
    variants = stem.with_suffix(".bim").read_bytes().count(b"\n")
    values = np.sqrt(variants * np.loadtxt(out.with_suffix(".eigenval"), ndmin=1))
    memory = 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    save(arguments.out, {}, singularValues=values, peakMemory=memory, blas="system")


def to_h5ad(arguments):
    """Makes the input of both sides, uncompressed, and is not timed."""
    import anndata
    import scipy.sparse

    anndata.AnnData(scipy.sparse.load_npz(arguments.input).astype(np.float32)).write_h5ad(arguments.out)


if __name__ == "__main__":
    jobs = {"cells": cells, "genotypes": genotypes, "h5ad": to_h5ad}
    options = parser(*jobs)
    options.add_argument("--genes", type=int)
    options.add_argument("--solver")
    given = options.parse_args()
    jobs[given.job](given)
