"""
The `implicit` package's ALS, by conjugate gradients in float32, on pairs that Arrow reads. `top` lists ten items for
every user of a model that rankwise saved, so that both programs rank with the same factors.
"""

import json
import time

import numpy as np
import pyarrow.csv
import scipy.sparse
from common import parser, save
from implicit.cpu.als import AlternatingLeastSquares

TOP = 10


def read_pairs(path, shape=None, value=1):
    wanted = pyarrow.csv.ConvertOptions(
        column_types={"user": "int32", "item": "int32"}, include_columns=["user", "item"]
    )
    table = pyarrow.csv.read_csv(path, convert_options=wanted)
    pairs = table["user"].to_numpy(), table["item"].to_numpy()
    return scipy.sparse.csr_matrix((np.full(len(table), value, "f4"), pairs), shape)


def top_tens(users, items, seen):
    model = AlternatingLeastSquares(users.shape[1])
    model.user_factors, model.item_factors = (np.ascontiguousarray(side, "f4") for side in (users, items))
    return model.recommend(np.arange(len(users)), seen, TOP)


def measure(users, items, options):
    """NDCG as rankwise defines it, and the time that this took, which the benchmark does not count."""
    start = time.perf_counter()
    test = read_pairs(options.test)
    counts = np.diff(test.indptr)
    test.resize(len(users), len(items))
    lists, _ = top_tens(users, items, read_pairs(options.input, test.shape))
    gains = 1 / np.log2(2 + np.arange(TOP))
    tested = np.flatnonzero(counts[: len(users)])
    found = test[tested[:, None], lists[tested]].toarray() @ gains
    ndcg = np.mean(found / np.cumsum(gains)[np.minimum(counts[tested], TOP) - 1])
    return {"ranking": {"ndcg": ndcg}, "measuring": time.perf_counter() - start}


def als(options):
    """The package takes the confidences themselves, where the paper adds 1 to them."""
    model = AlternatingLeastSquares(options.k, options.penalty, iterations=options.max_iter, random_state=0)
    model.fit(read_pairs(options.input, value=1 + options.alpha), show_progress=False)
    users, items = model.user_factors, model.item_factors
    measured = measure(users, items, options) if options.test else {}
    save(options.out, {"users": users, "items": items}, **measured)


def top(options):
    folder = options.input
    users, items, counts = (
        np.load(folder / f"{name}.npy") for name in ("user-factors", "item-factors", "rated-counts")
    )
    user_ids, item_ids = (
        pyarrow.array(json.loads((folder / f"{side}-ids.json").read_text())) for side in ("user", "item")
    )
    rated = np.fromfile(folder / "rated.bin", "i4")
    seen = scipy.sparse.csr_matrix(
        (np.ones(len(rated), "f4"), rated, np.r_[0, counts.cumsum()]), (len(users), len(items))
    )
    lists, scores = top_tens(users, items, seen)
    columns = {
        "user": user_ids.take(np.arange(len(users)).repeat(TOP)),
        "place": np.tile(np.arange(1, TOP + 1), len(users)),
        "item": item_ids.take(lists.ravel()),
        "prediction": scores.ravel(),
    }
    save(options.out, {})
    pyarrow.csv.write_csv(pyarrow.table(columns), options.out / "recommendations.csv")


if __name__ == "__main__":
    jobs = {"als": als, "top": top}
    arguments = parser(*jobs)
    arguments.add_argument("--test")
    arguments.add_argument("--max-iter", type=int)
    arguments.add_argument("--penalty", type=float)
    arguments.add_argument("--alpha", type=float)
    given = arguments.parse_args()
    jobs[given.job](given)
