"""
LIBMF's parallel SGD (Chin, Zhuang, Juan and Lin, 2015), called through its C interface on ratings that Arrow reads.
It has no biases, so the mean is taken out first, and the factors learn the rest.
"""

import ctypes
import os
from pathlib import Path

import numpy as np
import pyarrow.csv
from common import parser, save

NODE = np.dtype([("user", "i4"), ("item", "i4"), ("rating", "f4")])
SQUARED_LOSS = 0


def structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


INT, FLOAT, BOOL = ctypes.c_int, ctypes.c_float, ctypes.c_bool
Problem = structure(m=INT, n=INT, nnz=ctypes.c_longlong, R=ctypes.c_void_p)
Model = structure(fun=INT, m=INT, n=INT, k=INT, b=FLOAT, P=ctypes.POINTER(FLOAT), Q=ctypes.POINTER(FLOAT))
Parameter = structure(
    **dict.fromkeys(["fun", "k", "nr_threads", "nr_bins", "nr_iters"], INT),
    **dict.fromkeys(["lambda_p1", "lambda_p2", "lambda_q1", "lambda_q2", "eta"], FLOAT),
    **dict.fromkeys(["do_nmf", "quiet", "copy_data"], BOOL),
)


def read(path):
    types = pyarrow.csv.ConvertOptions(column_types={name: pyarrow.from_numpy_dtype(NODE[name]) for name in NODE.names})
    table = pyarrow.csv.read_csv(path, convert_options=types)
    nodes = np.empty(len(table), NODE)
    for name in NODE.names:
        nodes[name] = table[name].to_numpy()
    return nodes


def problem_of(nodes, shape):
    return ctypes.byref(Problem(*shape, len(nodes), nodes.ctypes.data))


def main(options):
    library = ctypes.CDLL(next(options.library.glob("libmf.*.so")))
    library.mf_train.restype = ctypes.POINTER(Model)
    library.calc_rmse.restype = ctypes.c_double
    train, test = read(options.input), read(options.test)
    shape = [max(train[name].max(), test[name].max()) + 1 for name in ("user", "item")]
    mean = train["rating"].mean(dtype="f8")
    for nodes in (train, test):
        nodes["rating"] -= mean
    threads = len(os.sched_getaffinity(0))
    settings = Parameter(SQUARED_LOSS, options.k, threads, max(20, 2 * threads + 1), options.max_iter)
    settings.lambda_p2 = settings.lambda_q2 = options.penalty
    settings.eta, settings.quiet = options.step, True
    model = library.mf_train(problem_of(train, shape), settings)
    found = model.contents
    arrays = {
        "users": np.ctypeslib.as_array(found.P, (found.m, found.k)),
        "items": np.ctypeslib.as_array(found.Q, (found.n, found.k)),
    }
    save(options.out, arrays, testRmse=library.calc_rmse(problem_of(test, shape), model))


if __name__ == "__main__":
    arguments = parser("sgd")
    arguments.add_argument("--library", type=Path, required=True)
    arguments.add_argument("--test", required=True)
    arguments.add_argument("--max-iter", type=int, required=True)
    arguments.add_argument("--penalty", type=float, required=True)
    arguments.add_argument("--step", type=float, required=True)
    main(arguments.parse_args())
