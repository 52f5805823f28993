"""What the peers share: their arguments, reading a matrix, and a result folder like rankwise's."""

import argparse
import json
import re
import resource
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info


def parser(*jobs):
    arguments = argparse.ArgumentParser()
    arguments.add_argument("job", choices=jobs)
    arguments.add_argument("input", type=Path)
    arguments.add_argument("-k", type=int, required=True)
    arguments.add_argument("-o", dest="out", type=Path, required=True)
    return arguments


def load(path, reader=None):
    """Each library is imported only for its own format, as a user's script would."""
    if path.suffix == ".npy":
        return np.load(path, mmap_mode="r" if reader == "mmap" else None)
    if path.suffix in (".csv", ".tsv"):
        import pandas

        table = pandas.read_csv(path, sep="," if path.suffix == ".csv" else "\t", engine=reader or "c")
        return table.select_dtypes("number").to_numpy()
    if path.suffix in (".h5", ".hdf5"):
        import h5py

        with h5py.File(path) as file:
            (name,) = (name for name, item in file.items() if getattr(item, "ndim", 0) == 2)
            return file[name][()]
    if path.suffix == ".parquet":
        import pyarrow.parquet

        return np.array([column.to_numpy() for column in pyarrow.parquet.read_table(path).columns]).T
    if path.suffix == ".npz":
        import scipy.sparse

        return scipy.sparse.load_npz(path)
    if path.suffix == ".mtx":
        import scipy.io

        matrix = scipy.io.mmread(path)
        return matrix if isinstance(matrix, np.ndarray) else matrix.tocsr()
    if path.suffix in (".libsvm", ".svm"):
        from sklearn.datasets import load_svmlight_file

        return load_svmlight_file(str(path))[0]
    raise SystemExit(f"The peers read .npy, .csv, .tsv, .h5, .parquet, .npz, .mtx and .libsvm, not {path.name}.")


def peak_memory(process="self"):
    """On Linux, getrusage starts from the parent's peak, and the high-water mark does not. macOS counts bytes."""
    status = Path(f"/proc/{process}/status")
    if status.exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def save(folder, arrays, **summary):
    folder.mkdir(parents=True, exist_ok=True)
    for name, array in arrays.items():
        np.save(folder / name, array)
    kernels = {
        pool.get("architecture", pool["internal_api"]) for pool in threadpool_info() if pool["user_api"] == "blas"
    }
    summary = {"peakMemory": peak_memory(), "blas": " ".join(sorted(kernels)) or "system", **summary}
    (folder / "result.json").write_text(json.dumps(summary, default=lambda value: value.tolist()))
